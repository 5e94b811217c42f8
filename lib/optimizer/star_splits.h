#pragma once

#include "optimizer/element_choices.h"

#include <functional>

namespace gr::ris {

/// How the elements of STAR surfaces split their power. Each has one angle a, and reflects with the
/// amplitude cos a and transmits with sin a.
class star_splits
{
public:
    explicit star_splits(const element_choices& choices);

    size_t size() const { return d_pairs.size(); }
    /// Returns the amplitude that `apply` last gave a port, or 1 if the port is not on a STAR
    /// surface.
    float amplitude(size_t port) const { return d_amplitudes[port]; }

    /// Sets the starting angles. A split that the user has not fixed is chosen from the pattern's
    /// `gradient`. The `phases` may change too.
    void aim(const simd::split_rows& gradient, float* phases, float* angles);
    /// Scales a `pattern` and its `tangents`, as `simd::trace_ellipses` wrote them.
    void apply(const float* angles, simd::split_rows& pattern, simd::split_rows& tangents);
    /// After `apply`, this completes the gradient of the phases, and writes that of the splits.
    void pull_back(const simd::split_rows& gradient, float* of_phases, float* of_angles) const;

    /// Fixes each switched element to either reflect or transmit, and returns whether there are any
    /// such elements. `change(port, by)` must add `by` to a port's coefficient, and `value()` must
    /// return the resulting value of the goal.
    bool choose_sides(float* angles, const std::function<void(size_t, cfloat)>& change,
                      const std::function<double()>& value);

private:
    struct pair {
        size_t near, far;
        const surface_physics* physics;
        bool is_free = false;
        cfloat near_point = 0, far_point = 0; ///< The coefficients before they were scaled.
    };

    std::vector<pair> d_pairs;
    std::vector<float> d_amplitudes;
};

} // namespace gr::ris
