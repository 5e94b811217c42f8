// Polarization detectors that work on Stokes vectors. They use double precision, because a product
// of Stokes vectors has the fourth power of the amplitude, and a blind detector has no CSI with
// which to scale its input.
//
// Each kernel writes the "evidence" of each slot, which is its LLR times N0, positive for a 1. The
// likelihood is maximised over all parameters that the detector does not know.
#pragma once

#include "simd/types.h"

#include <array>

namespace gr::ris::simd {

/// Holds the Stokes components (S1, S2, S3) of up to one chunk of slots. Index 0 holds the last
/// slot of the previous chunk.
struct stokes_chunk {
    double parts[3][1 + chunk_size + max_lanes] = {};
    size_t count = 0;

    /// Computes the Stokes vectors of the next slots. A sample that is not finite counts as zero.
    void load(const cfloat* v, const cfloat* h, size_t slots);
    /// Makes the next chunk follow silence rather than this chunk's last slot.
    void forget();
};

/// The coherent detector: writes the evidence that each slot's polarization lies along the unit
/// Stokes vector `axis` rather than opposite to it.
void coherent_evidence(const stokes_chunk& stokes, const std::array<double, 3>& axis,
                       double* evidence);

/// The differential detector: writes the evidence that the polarization has switched since the
/// previous slot. If `sign_only` is set, only the signs of the results are valid.
void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence);

/// The tracked detector: writes the evidence that the polarization has switched since the previous
/// slot, measured along an axis that it estimates from earlier slots.
///
/// The axis is an exponentially weighted sum of past Stokes vectors, each negated if it points away
/// from the axis. A long time constant averages out noise, but lags behind a rotating channel.
/// Several such sums, called memories, therefore run in parallel with different time constants.
/// Each is scored by the squared cosine between its axis and the next slots, and the best is used.
/// A time constant of one slot gives the differential detector, which is also used while no axis
/// follows the signal.
struct axis_tracker {
    /// The time constant of each memory, in slots.
    static constexpr std::array lengths = {1., 4., 16., 64.};
    static constexpr size_t memories = lengths.size();

    /// If `sign_only` is set, only the signs of the results are valid.
    void track(const stokes_chunk& stokes, bool sign_only, double* evidence);

    /// Each axis is the previous slot's Stokes vector plus `weights` times `axes`.
    double axes[3][memories] = {}, weights[memories] = {};
    double powers[memories] = {};   ///< This is |axis|^2.
    double previous[memories] = {}; ///< The previous slot's dot product with each axis.
    /// The differential detector has a small lead, since the first slots prove little.
    double scores[memories] = {0.1};
    size_t slots = 0;
    size_t chosen = 0;
};

} // namespace gr::ris::simd
