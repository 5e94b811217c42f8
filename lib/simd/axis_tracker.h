#pragma once

#include "simd/polarization.h"

namespace gr::ris::simd {

/// The tracked DPolSK detector. It estimates the signal's polarization axis in Stokes space from
/// earlier slots. It then measures whether each slot has switched to the opposite end of that axis.
///
/// The axis is an exponentially weighted sum of past Stokes vectors, each negated if it points away
/// from the axis. A long time constant averages out noise, but lags behind a rotating channel.
/// Several such sums, called memories, therefore run in parallel with different time constants.
/// Each memory is scored by the squared cosine between its axis and the following slots' vectors,
/// and the memory with the highest score is used. The memory with a time constant of one slot is
/// the plain differential detector. It is also the fallback while no memory follows the signal.
///
/// Once the longest memory wins with a high score, the channel counts as steady. To save time, only
/// that memory is then updated, and only once per block of slots. If a block does not fit the
/// steady axis, all memories restart from the beginning of that block.
struct axis_tracker {
    /// The time constant of each memory, in slots.
    static constexpr std::array lengths = {1., 4., 16., 64.};
    static constexpr size_t memories = lengths.size();
    static constexpr size_t block_slots = 16;
    static_assert(block_slots < stokes_chunk::history);
    /// The weight of the Stokes components perpendicular to the axis, when two slots are compared.
    /// The differential detector would give them a weight of 1. These components are mostly noise,
    /// but the decision depends on them if the channel suddenly rotates to 90 degrees from the
    /// axis.
    static constexpr double off_axis_weight = 1. / 8;
    /// The scores' forgetting factor, which is applied once per slot.
    static constexpr double score_decay = 1 - 1. / 128;
    /// The longest memory needs a score above this for the channel to count as steady. A lower
    /// score means a low SNR. Noise alone would then make many blocks disagree with the axis, and
    /// the memories would keep starting again.
    static constexpr double steady_score = 14;

    /// Writes each slot's evidence, which is its LLR times N0. If `sign_only` is set, only the
    /// signs of the results are valid.
    void track(const stokes_chunk& stokes, bool sign_only, double* evidence);

    size_t slots = 0; ///< The number of slots so far.

    /// Each memory's axis is the previous slot's Stokes vector plus `weights` times `axes`.
    double axes[3][memories] = {}, weights[memories] = {};
    double powers[memories] = {};   ///< The squared length of each axis.
    double previous[memories] = {}; ///< The previous slot's dot product with each axis.
    /// Memory 0, the differential detector, starts with a slightly higher score than the others,
    /// because scores from the first few slots are unreliable.
    double scores[memories] = {0.1};
    size_t chosen = 0;

    bool steady = false;
    size_t unsteady_since = 0; ///< The slot at which the channel last stopped being steady.
    stokes_vector steady_axis = {};
};

} // namespace gr::ris::simd
