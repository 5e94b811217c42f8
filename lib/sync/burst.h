#pragma once

#include "sync/preamble.h"

namespace gr::ris {

/// The content slots of a burst after timing, CFO and phase correction, with the estimates that
/// synchronisation made.
struct burst_content {
    size_t slots = 0;
    std::vector<cfloat> means; ///< Matched-filter outputs, indexed as [antenna][slot].
    double end = 0;            ///< The time at which the burst ends, in samples.
    double cfo = 0;            ///< The CFO in cycles per slot.
    /// The symbol clock's relative error. It is positive if slots are shorter than nominal.
    double clock_offset = 0;
    double noise_power = 0;
    double beacon_power = 0; ///< The beacon's received power, averaged over the antennas.
    /// Whether the phase references have about the same power and noise level as the preamble. If
    /// not, samples were probably lost.
    bool intact = false;
};

/// Synchronises to a burst whose preamble has been detected, and demodulates its header and
/// content.
class burst_reader
{
public:
    burst_reader(const matched_filter& filter, double rough_start)
        : d_filter(filter), d_preamble(filter, rough_start)
    {
    }

    const preamble_estimate& preamble() const { return d_preamble; }

    /// Returns the time, in samples, up to which input is needed to read `slots` slots from the
    /// preamble's start. It allows for the largest clock offset.
    double time_after(size_t slots) const;

    /// Demodulates the BPSK header. Returns one LLR per slot, which is positive for +1.
    std::vector<float> read_header();

    /// Reads `slots` content slots. `header` is the decoded header, encoded again, so that its
    /// slots can serve as known phase references.
    void read_content(const std::vector<uint8_t>& header, size_t slots,
                      burst_content& content) const;

private:
    struct clock {
        double start, period;
    };

    clock recover_clock(size_t groups) const;
    std::vector<cdouble> lead_in_references(const std::vector<uint8_t>& header) const;

    const matched_filter& d_filter;
    preamble_estimate d_preamble;
};

} // namespace gr::ris
