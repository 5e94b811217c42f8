#pragma once

#include "simd/hops.h"

#include <functional>

namespace gr::ris {

/// Finds a local maximum of a smooth function by L-BFGS (Nocedal and Wright, "Numerical
/// Optimization", chapter 7). It keeps its memory from one climb to the next, to save allocations.
class ascent
{
public:
    /// Its size must be a multiple of `max_lanes`.
    using point = simd::aligned_floats;
    /// Returns the value at a point, and writes the gradient there.
    using function = std::function<double(const point& at, point& gradient)>;

    struct limits {
        size_t steps;
        /// The climb ends when doubling the number of steps, at the recent gain per step, would
        /// gain less than this tolerance.
        double tolerance;
        double first_length; ///< The length of the first step that is tried.
    };

    /// Moves `at` uphill, and returns the value there. The last call of `value_at` is for that
    /// point.
    double climb(const function& value_at, point& at, const limits& limits);

private:
    /// One step, and by how much the gradient fell along it.
    struct secant {
        point step, fall;
        float curvature, share;
    };

    void choose_direction(double first_length);
    bool search_line(const function& value_at, const point& from, double& value);
    void remember_step(const point& from);

    std::vector<secant> d_secants; ///< The latest comes first.
    size_t d_known = 0;            ///< The number of secants that belong to this climb.
    point d_gradient, d_direction, d_next, d_next_gradient;
};

} // namespace gr::ris
