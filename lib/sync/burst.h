#pragma once

#include "sync/preamble.h"

namespace gr::ris {

/// The stretches of a burst, with its clock, frequency and phase taken out.
struct burst_content {
    size_t slots = 0;
    std::vector<cfloat> means; ///< [antenna][slot]
    double end = 0;            ///< The time at which the burst ends.
    double cfo = 0;            ///< Cycles a slot.
    double clock_offset = 0;   ///< By what share the slots are shorter than they should be.
    double noise_power = 0;
    double beacon_power = 0; ///< On one antenna, on average.
    bool intact = false;     ///< Whether the references stayed as the preamble was.
};

/// Reads a burst whose preamble was found.
class burst_reader
{
public:
    burst_reader(const matched_filter& filter, double rough_start)
        : d_filter(filter), d_preamble(filter, rough_start)
    {
    }

    const preamble_estimate& preamble() const { return d_preamble; }

    /// The time that the reader must reach for so many slots from the preamble's start.
    double time_after(size_t slots) const;

    /// Log-likelihood ratios of the header's slots, positive where the sign is +1.
    std::vector<float> read_header();

    /// `header` holds the header's true signs, as bits.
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
