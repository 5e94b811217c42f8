// SIMD kernels for the points that a surface with a few states can reach. A pattern's point is the
// sum over the elements of each one's gain times its state.
//
// Each lane is a direction or a point, and runs through the elements in turn. So the sums round
// alike whatever the number of lanes.
#pragma once

#include "simd/types.h"

#include <array>
#include <vector>

namespace gr::ris::simd {

/// The number of evenly spaced directions in which `extents` looks.
constexpr size_t directions = 64;
using per_direction = std::array<float, directions>;

/// One state of an element, turned back by each direction's angle.
struct turned_state {
    per_direction re, im;
};

/// Returns how far the points reach along each direction.
per_direction extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states);

/// Searches for patterns whose points are near their targets.
///
/// Each search starts from the pattern that reaches farthest along a given direction. It then goes
/// through the elements in their order, and gives each the state that brings the point closest.
struct pattern_search {
    /// Writes a pattern for each of `count` targets, as [target][element]. `misses` holds the
    /// negated targets on entry, and each point less its target on return. `starts` are unit
    /// phasors. A search ends within `tolerance`, or when no change of one element helps.
    void run(const cfloat* starts, size_t count, float tolerance, cfloat* misses, cfloat* patterns);

    std::vector<cfloat> states;
    std::vector<uint32_t> order; ///< The elements, in the order in which they are tried.
    std::vector<cfloat> gains;   ///< Their gains, in that order.
    /// The first passes count an imaginary miss this many times. If the points reach much farther
    /// along the real axis than across it, no single element could otherwise correct such a miss.
    float stretch = 1;
    std::vector<float> chosen; ///< Working space: the states, as [element][part][lane].
};

} // namespace gr::ris::simd
