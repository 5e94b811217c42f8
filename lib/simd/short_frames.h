// A Monte Carlo kernel that simulates one frame per SIMD lane. It is for frames that have too few
// symbols to fill the lanes themselves.
#pragma once

#include "simd/errors.h"
#include "simd/random.h"

#include <vector>

namespace gr::ris::simd {

/// Describes a single-antenna link whose surface co-phases every element to phase 0. Only the
/// amplitudes of the paths then matter, so the kernel never draws their phases.
struct amplitude_link {
    uint64_t seed;
    size_t symbols, bits, index_bits;
    std::vector<purpose> rayleigh_hops;
    float gain; ///< The product of the two hops' RMS amplitudes.
    size_t groups;
    std::vector<uint32_t> element_groups;
    std::vector<cfloat> factors; ///< Each group's reflection factor, indexed as [pattern][group].
    std::vector<uint32_t> patterns; ///< The pattern of each label.
    std::vector<cfloat> carriers;   ///< The carrier of each label.
    /// The number of pilots per probe, or 0 for perfect CSI. With pilots, the estimate of label k's
    /// point has the noise of probe `probes[k]`, multiplied by `probe_factors[k]`.
    size_t pilots = 0;
    std::vector<uint32_t> probes = {};
    std::vector<cfloat> probe_factors = {};
};

/// Reported instead of the count of bit errors if a sample of the frame was within rounding error
/// of a decision boundary. The caller must then simulate that frame with the general code.
constexpr uint32_t too_close = ~0u;

/// Counts the errors of each frame. It uses the same random streams as the general simulation,
/// and so gives the same counts.
void count_short_frames(const amplitude_link& link, float noise_deviation, uint64_t first_frame,
                        size_t frames, frame_errors* errors);

} // namespace gr::ris::simd
