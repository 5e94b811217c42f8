// Counting errors with one frame a lane, for frames too short to fill the lanes themselves.
#pragma once

#include "simd/random.h"

#include <vector>

namespace gr::ris::simd {

/// One antenna a side, and a surface that turns each element to phase 0. Only the amplitudes of
/// the paths then matter, so their phases are never drawn.
struct amplitude_link {
    uint64_t seed;
    size_t symbols, bits, index_bits;
    std::vector<purpose> rayleigh_hops;
    float gain; ///< The product of both hops' root-mean-square amplitudes.
    size_t groups;
    std::vector<uint32_t> element_groups;
    std::vector<cfloat> factors;    ///< [pattern][group]
    std::vector<uint32_t> patterns; ///< [label]
    std::vector<cfloat> carriers;   ///< [label]
};

/// In place of a count: a decision was so close that other rounding might have changed it.
constexpr uint32_t too_close = ~0u;

/// Each frame's wrong bits, from the same random streams as on the way through a channel.
void count_short_frames(const amplitude_link& link, float noise_deviation, uint64_t first_frame,
                        size_t frames, uint32_t* errors, uint32_t* index_errors);

} // namespace gr::ris::simd
