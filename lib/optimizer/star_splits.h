#pragma once

#include "optimizer/element_choices.h"

#include <functional>

namespace gr::ris {

/// Holds the power split of each element of a STAR surface, as an angle a. The element reflects
/// with the amplitude cos(a), and transmits with the amplitude sin(a).
class star_splits
{
public:
    explicit star_splits(const element_choices& choices);

    size_t size() const { return d_pairs.size(); }
    /// Returns the amplitude that `apply` last gave a port, or 1 if the port is not on a STAR
    /// surface.
    float amplitude(size_t port) const { return d_amplitudes[port]; }

    /// Sets the starting split `angles`. A split that the surface does not fix is chosen from the
    /// pattern's `gradient`. For elements in quadrature, the `phases` may be changed too.
    void aim(const simd::split_rows& gradient, float* phases, float* angles);
    /// Multiplies `pattern` and `tangents`, the outputs of `simd::trace_ellipses`, by the
    /// amplitudes that the split `angles` give.
    void apply(const float* angles, simd::split_rows& pattern, simd::split_rows& tangents);
    /// Writes the gradient with respect to the split angles to `of_angles`. For an element in
    /// quadrature, it also merges the gradients of the two sides' phases in `of_phases`. Call
    /// `apply` first.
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
        cfloat near_point = 0, far_point = 0; ///< The coefficients before the power split.
    };

    std::vector<pair> d_pairs;
    std::vector<float> d_amplitudes;
};

} // namespace gr::ris
