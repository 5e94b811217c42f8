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
    /// Returns the amplitude that `apply` last gave a coefficient, or 1 if it is of no STAR
    /// element.
    float amplitude(size_t port) const { return d_amplitudes[port]; }

    /// Frees the splits that are to be designed, and turns them to the pattern's `gradient`. It may
    /// also change the `phases`.
    void aim(const simd::split_rows& gradient, float* phases, float* angles);
    /// Scales a `pattern` and its `tangents`, as `simd::trace_ellipses` wrote them.
    void apply(const float* angles, simd::split_rows& pattern, simd::split_rows& tangents);
    /// After `apply`, this completes the gradient of the phases, and writes that of the splits.
    void pull_back(const simd::split_rows& gradient, float* of_phases, float* of_angles) const;

    /// Makes each switched element either reflect or transmit from now on, and returns whether
    /// there is one. `change(port, by)` must add to a coefficient, and `value()` judge the result.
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
