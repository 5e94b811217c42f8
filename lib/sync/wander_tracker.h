#pragma once

#include "sync/burst.h"

namespace gr::ris {

/// Corrects an external carrier's phase and amplitude drift (wander) between the phase references.
///
/// If the carrier is 20 dB above the signal, a phase error of 1 degree leaves a residue of 17% of
/// the signal's amplitude. However, the same strong carrier shows the phase error in every slot,
/// once that slot's constellation point is known. This function therefore makes a decision on each
/// slot, and tracks the common gain of carrier and signal with a Kalman smoother. Each slot is
/// corrected from the other slots only, so its noise is unchanged.
///
/// `points` is the received constellation, indexed as [probe][antenna]. The content has `slots`
/// slots. The first `pilots` of them cycle through the points in order, and each later slot carries
/// one unknown point.
void track_wander(burst_content& content, const std::vector<cfloat>& points, size_t pilots,
                  size_t slots);

} // namespace gr::ris
