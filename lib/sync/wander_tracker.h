#pragma once

#include "sync/burst.h"

namespace gr::ris {

/// Removes the wander that an external carrier has between the phase references.
///
/// A carrier that is 20 dB above the signal turns a phase error of 1 degree into an error of 17% of
/// the signal. But the carrier also reveals that phase error in every slot, once the slot's point
/// is known. So this function decides each slot, and uses a Kalman smoother to track the gain that
/// the carrier and the signal share. No slot contributes to its own correction, so the slot's noise
/// is unchanged.
///
/// `points` are the received probes, indexed as [probe][antenna]. The first `pilots` of the
/// content's `slots` send them in turn, and each later slot is one of them.
void track_wander(burst_content& content, const std::vector<cfloat>& points, size_t pilots,
                  size_t slots);

} // namespace gr::ris
