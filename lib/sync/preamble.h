// Preamble detection, and the estimation of timing, CFO and channel from the preamble.
#pragma once

#include "sync/matched_filter.h"

#include <optional>

namespace gr::ris {

/// Correlates the signal with the preamble at every half slot and over a range of CFOs. The
/// correlation is normalised by the received energy, so the threshold does not depend on the signal
/// or noise level.
class preamble_search
{
public:
    /// Returns the start time of the next preamble in samples, or nothing if the buffered samples
    /// hold no preamble yet.
    std::optional<double> next(const matched_filter& filter);

    double position() const { return d_position; }
    void skip_to(double time) { d_position = time; }

private:
    double d_position = 0;
    std::vector<cfloat> d_signal;
};

/// A timing error detector in the manner of Gardner's. It uses the transitions between slots whose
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
    /// gives 1. The slot's value on antenna a is `means[a * stride]`.
    cdouble correlate_with_beacon(const cfloat* means, size_t stride) const;

    double start;
    double cfo = 0; ///< The CFO in radians per slot.
    /// The received beacon on each antenna, with the phase that it has in the first slot.
    std::vector<cdouble> beacon;
    double power = 0;       ///< The beacon's power, summed over the antennas.
    double noise_power = 0; ///< The noise power per antenna.
    size_t edges = 0;
    /// Each slot's correlation with the beacon, after CFO correction. Preamble slots also have
    /// their signs removed.
    std::vector<cdouble> correlations;
};

/// Multiplies value i by `phasor` * `step`^i, in place.
void rotate_phase(cfloat* values, size_t count, cdouble phasor, cdouble step);

} // namespace gr::ris
