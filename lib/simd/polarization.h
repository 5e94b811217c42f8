// Detection in Stokes space. It works in double precision, since a blind detector cannot scale its
// input, and products of Stokes vectors hold a sample's fourth power.
//
// Each kernel writes evidence for a 1: the log-likelihood ratio times N0, with the likelihood
// maximised over all that the detector does not know.
#pragma once

#include "simd/types.h"

#include <array>

namespace gr::ris::simd {

/// The Stokes sub-vectors of up to one chunk of slots. Index 0 is the slot before them.
struct stokes_chunk {
    double parts[3][1 + chunk_size + max_lanes] = {};
    size_t count = 0;

    /// Takes the next slots. A sample that is not finite counts as silence.
    void load(const cfloat* v, const cfloat* h, size_t slots);
};

/// For the polarization along the unit vector `axis`, against its opposite.
void coherent_evidence(const stokes_chunk& stokes, const std::array<double, 3>& axis,
                       double* evidence);

/// For a switch since the slot before. With `sign_only`, magnitudes mean nothing.
void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence);

/// For a switch since the slot before, along an axis that is learnt from the slots so far.
///
/// The axis is the sum of past Stokes vectors, each flipped to its side and fading with age. A long
/// memory averages the noise out but lags behind a turning axis. So several memories run side by
/// side, from a single slot, which is the differential detector, and the best fit decides.
struct axis_tracker {
    static constexpr std::array lengths = {1., 4., 16., 64.}; ///< Of the memories, in slots.
    static constexpr size_t memories = lengths.size();

    void track(const stokes_chunk& stokes, double* evidence);

    double axes[3][memories] = {};
    double inverse_lengths[memories] = {};
    double previous[memories] = {}; ///< The slot before, along each unit axis.
    double fits[memories] = {};     ///< A fading sum of how well the slots lay along each axis.
    size_t slots = 0;
    size_t chosen = 0;
};

} // namespace gr::ris::simd
