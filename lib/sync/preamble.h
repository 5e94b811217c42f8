// Finding a burst, and what its preamble tells.
#pragma once

#include "sync/matched_filter.h"

#include <optional>

namespace gr::ris {

/// Looks for preambles at every half slot and frequency offset. What it thresholds is the share of
/// the energy that a preamble explains, so the level of signal and noise does not matter.
class preamble_search
{
public:
    /// The start of the next preamble, if the reader reaches far enough past one.
    std::optional<double> next(const matched_filter& filter);

    double position() const { return d_position; }
    void skip_to(double time) { d_position = time; }

private:
    double d_position = 0;
    std::vector<cfloat> d_signal;
};

/// Sums over the edges between slots of opposite sign, which give how late those edges are.
struct timing_detector {
    /// Adds the edges among so many slots from `start`, for which `sign(slot)` is known.
    void add(const matched_filter& filter, double start, size_t slots, float (*sign)(size_t));

    double correlation = 0; ///< Over the beacon's power, it is each edge's lateness in samples.
    double power = 0;
    size_t edges = 0;
};

/// A burst as its preamble shows it.
struct preamble_estimate {
    /// From a start that is right within a quarter of a slot.
    preamble_estimate(const matched_filter& filter, double rough_start);

    /// What a slot's means on all antennas, `stride` apart, have of the beacon: 1 if they are it.
    cdouble correlate_with_beacon(const cfloat* means, size_t stride) const;

    double start;
    double cfo = 0;              ///< Radians a slot.
    std::vector<cdouble> beacon; ///< On each antenna, with its phase at the first slot.
    double power = 0;            ///< The beacon's, on all antennas together.
    double noise_power = 0;      ///< On each.
    size_t edges = 0;
    std::vector<cdouble> correlations; ///< Of each slot, with its sign and the frequency taken out.
};

/// Multiplies `count` values by `turn`, and by `step` more from each to the next.
void rotate_phase(cfloat* values, size_t count, cdouble phasor, cdouble step);

} // namespace gr::ris
