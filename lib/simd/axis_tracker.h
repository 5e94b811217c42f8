#pragma once

#include "simd/polarization.h"

namespace gr::ris::simd {

/// The tracked DPolSK detector. It measures whether the polarization has switched since the
/// previous slot along an axis, which it estimates from earlier slots.
///
/// The axis is an exponentially weighted sum of past Stokes vectors, each negated if it points away
/// from the axis. A long time constant averages out noise, but lags behind a rotating channel.
/// Several such sums, called memories, therefore run in parallel with different time constants.
/// Each is scored by the squared cosine between its axis and the next slots, and the best is used.
/// A time constant of one slot gives the differential detector, which is also used while no axis
/// follows the signal.
///
/// Once the longest memory wins with a high score, the channel counts as steady. Only that memory
/// is then updated, once per block of slots, which is faster. As soon as a block disagrees with its
/// axis, all memories start again from the beginning of that block.
struct axis_tracker {
    /// The time constant of each memory, in slots.
    static constexpr std::array lengths = {1., 4., 16., 64.};
    static constexpr size_t memories = lengths.size();
    static constexpr size_t block_slots = 16;
    static_assert(block_slots < stokes_chunk::history);
    /// The two slots' components off the axis count with this weight, where the differential
    /// detector gives them 1. They are mostly noise, but they decide if the channel has just turned
    /// until it is at right angles to the axis.
    static constexpr double off_axis_weight = 1. / 8;
    /// Each slot multiplies the scores by this, so that they forget old slots.
    static constexpr double score_decay = 1 - 1. / 128;
    /// The longest memory needs a score above this for the channel to count as steady. A lower
    /// score means a low SNR. Noise alone would then make many blocks disagree with the axis, and
    /// the memories would keep starting again.
    static constexpr double steady_score = 14;

    /// Writes each slot's evidence. If `sign_only` is set, only the signs of the results are valid.
    void track(const stokes_chunk& stokes, bool sign_only, double* evidence);

    size_t slots = 0; ///< The number of slots so far.

    /// Each memory's axis is the previous slot's Stokes vector plus `weights` times `axes`.
    double axes[3][memories] = {}, weights[memories] = {};
    double powers[memories] = {};   ///< This is |axis|^2.
    double previous[memories] = {}; ///< The previous slot's dot product with each axis.
    /// The differential detector has a small lead, since the first slots prove little.
    double scores[memories] = {0.1};
    size_t chosen = 0;

    bool steady = false;
    size_t unsteady_since = 0; ///< The slot at which the channel last stopped being steady.
    stokes_vector steady_axis = {};
};

} // namespace gr::ris::simd
