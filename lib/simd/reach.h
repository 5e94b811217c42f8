// SIMD kernels that find which received constellation points a surface with discrete states can
// produce. A pattern's point is the sum of gain times state over all elements.
//
// Each SIMD lane handles one direction or one target point, and sums the elements in order.
// Rounding therefore does not depend on the number of lanes.
#pragma once

#include "simd/types.h"

#include <array>
#include <vector>

namespace gr::ris::simd {

/// The number of evenly spaced directions in the complex plane that `extents` evaluates.
constexpr size_t directions = 64;
using per_direction = std::array<float, directions>;

/// One reflection state multiplied by exp(-j angle), for the angle of each direction.
struct turned_state {
    per_direction re, im;
};

/// For each direction, returns the largest projection on that direction of any pattern's point.
per_direction extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states);

/// A greedy search for patterns that produce given target points at the receiver.
///
/// Each search starts from the pattern whose point lies farthest along a given direction. It then
/// visits the elements one by one, and gives each the state that moves the point closest to the
/// target.
struct pattern_search {
    /// Finds a pattern for each of `count` targets, and writes it to `patterns` as
    /// [target][element]. `starts` holds each search's starting direction, as a unit phasor. On
    /// entry, `misses` must hold the negated targets. On return, it holds the errors, point minus
    /// target. A search ends when its error is within `tolerance`, or when no change of a single
    /// element reduces the error.
    void run(const cfloat* starts, size_t count, float tolerance, cfloat* misses, cfloat* patterns);

    std::vector<cfloat> states;
    std::vector<uint32_t> order; ///< The elements, in the order in which they are tried.
    std::vector<cfloat> gains;   ///< The elements' gains, in the same order.
    /// The weight of the error's imaginary part, in all passes but the last. It is needed when the
    /// reachable points spread much less along the imaginary axis than along the real one. Without
    /// it, no change of a single element could correct an imaginary error.
    float stretch = 1;
    /// Scratch memory for the chosen states, as [element][real or imaginary][lane].
    std::vector<float> chosen;
};

} // namespace gr::ris::simd
