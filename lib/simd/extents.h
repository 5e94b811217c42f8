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

/// Returns how far the sum of `gains`, each times a state of its own choice, can reach along each
/// direction. That is the sum over the gains of the largest Re(gain * turned state).
per_direction extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states);

} // namespace gr::ris::simd
