// The estimation of timing, CFO and channel from the preamble.
#pragma once

#include "sync/matched_filter.h"

namespace gr::ris {

/// A timing error detector similar to Gardner's. It uses only the transitions between slots whose
/// signs are known and opposite.
struct timing_detector {
    /// Accumulates the transitions among `slots` slots from time `start`. `sign(slot)` gives each
    /// slot's known sign.
    void add(const matched_filter& filter, double start, size_t slots, float (*sign)(size_t));

    /// Dividing this by `power` gives the timing error in samples, positive if the transitions are
    /// late.
    double correlation = 0;
    double power = 0;
    size_t edges = 0;
};

/// The timing, CFO, channel and noise estimates from one preamble.
struct preamble_estimate {
    /// `rough_start` is a time in samples, and must be within a quarter of a slot of the true
    /// start.
    preamble_estimate(const matched_filter& filter, double rough_start);

    /// Correlates one slot with the beacon over all antennas, normalised so that a perfect match
    /// gives 1.
    cdouble correlate_with_beacon(const sample_block& slots, size_t slot) const;

    double start;
    double cfo = 0; ///< The CFO in radians per slot.
    /// The received beacon on each antenna, with the phase that it has in the first slot.
    std::vector<cdouble> beacon;
    double power = 0;       ///< The beacon's power, summed over the antennas.
    double noise_power = 0; ///< The noise power per antenna.
    size_t edges = 0;
};

} // namespace gr::ris
