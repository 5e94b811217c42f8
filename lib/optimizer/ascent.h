#pragma once

#include "simd/hops.h"

#include <functional>

namespace gr::ris {

/// Finds a local maximum of a smooth function by L-BFGS (Nocedal and Wright, "Numerical
/// Optimization", chapter 7). The object reuses its buffers between calls, to save allocations.
class ascent
{
public:
    /// A vector of variables, whose size must be a multiple of `max_lanes`.
    using point = simd::aligned_floats;
    /// The function to maximize. It returns its value at `at`, and writes its gradient there.
    using function = std::function<double(const point& at, point& gradient)>;

    struct limits {
        size_t steps;
        /// The search stops once the recent improvement per step, times the number of steps so far,
        /// is less than this tolerance.
        double tolerance;
        double first_length; ///< The length of the first step that is tried.
    };

    /// Moves `at` towards a local maximum, and returns the value there. The last call of `value_at`
    /// is always made at the final point.
    double climb(const function& value_at, point& at, const limits& limits);

private:
    /// One L-BFGS correction pair: a step, and the decrease in the gradient over that step.
    struct secant {
        point step, fall;
        float curvature, share;
    };

    void choose_direction(double first_length);
    bool search_line(const function& value_at, const point& from, double& value);
    void remember_step(const point& from);

    std::vector<secant> d_secants; ///< The latest comes first.
    size_t d_known = 0;            ///< The number of secants that the current search has stored.
    point d_gradient, d_direction, d_next, d_next_gradient;
};

} // namespace gr::ris
