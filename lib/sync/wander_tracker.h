#pragma once

#include "sync/burst.h"

namespace gr::ris {

/// Removes the wander that an external carrier has between the phase references.
///
/// A carrier that is 20 dB above the signal turns a phase error of 1 degree into an error of 17% of
/// the signal. But it also shows that phase in every slot, once the slot's own point is known. So
/// this decides each slot, and tracks the gain that the carrier and the signal share with a Kalman
/// smoother. No slot has a part in its own correction, which leaves its noise as it was.
///
/// `points` are the received probes, indexed as [probe][antenna]. The first `pilots` of the
/// content's `slots` send them in turn, and each later slot is one of them.
void track_wander(burst_content& content, const std::vector<cfloat>& points, size_t pilots,
                  size_t slots);

} // namespace gr::ris
