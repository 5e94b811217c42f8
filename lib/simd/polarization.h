// Polarization detectors that work on Stokes vectors. They use double precision to avoid underflow
// and overflow: a product of Stokes vectors scales with the fourth power of the signal's amplitude,
// and a blind detector has no CSI with which to normalise that amplitude.
//
// Each kernel writes the "evidence" of each slot, which is its LLR times N0, positive for a 1. The
// likelihood is maximised over all parameters that the detector does not know.
#pragma once

#include "simd/types.h"

#include <array>

namespace gr::ris::simd {

using stokes_vector = std::array<double, 3>; ///< The components are S1, S2 and S3.

/// Holds the Stokes vectors of up to `chunk_size` slots. The preceding `history` slots are kept
/// too, at negative indices.
struct stokes_chunk {
    static constexpr size_t history = 24;

    /// Computes the Stokes vectors of the next slots. A sample that is not finite counts as zero.
    void load(const cfloat* v, const cfloat* h, size_t slots);
    /// Zeroes the last slot's Stokes vector, so that the next chunk's first slot is compared with
    /// silence.
    void forget();

    /// Returns component `k` of all slots.
    const double* part(size_t k) const { return parts[k] + history; }
    stokes_vector at(ptrdiff_t slot) const { return {part(0)[slot], part(1)[slot], part(2)[slot]}; }

    alignas(64) double parts[3][history + chunk_size + max_lanes] = {};
    size_t count = 0;
};

/// The coherent detector: writes the evidence that each slot's polarization lies along the unit
/// Stokes vector `axis` rather than opposite to it.
void coherent_evidence(const stokes_chunk& stokes, const stokes_vector& axis, double* evidence);

/// The differential detector: writes the evidence that the polarization has switched since the
/// previous slot. If `sign_only` is set, only the signs of the results are valid.
void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence);

/// Writes the label 1 where the evidence is positive, and 0 elsewhere.
void decide_by_sign(const double* evidence, size_t count, uint32_t* labels);

} // namespace gr::ris::simd
