// What a receiver tells, and its form as plain PMT dictionaries. docs/packets.md gives the keys.
#pragma once

#include "simd/types.h"

#include <pmt/pmt.h>

#include <optional>
#include <vector>

namespace gr::ris {

/// One packet's metadata.
struct packet_report {
    uint64_t number = 0;
    bool crc_ok = false;
    double snr_db = 0;
    double evm = 0;
    double rssi_db = 0;
    double frequency_offset = 0; ///< Cycles a slot.
    double clock_offset_ppm = 0;
    uint64_t first_sample = 0;
    uint64_t samples = 0;
};

/// A channel as it was measured, up to a common gain and phase.
struct channel_estimate {
    std::vector<cfloat> cascade; ///< [receiver][transmitter][group]
    std::vector<cfloat> direct;  ///< [receiver][transmitter]

    /// Only a receiver's own soundings have this.
    struct sounding_details {
        uint64_t number = 0;
        uint64_t first_group = 0;
        uint64_t repeats = 1;
        double error_power = 0;     ///< Of each value in the cascade.
        std::vector<cfloat> beacon; ///< On each receiver, at the same gain and phase.
    };
    std::optional<sounding_details> sounding;
};

pmt::pmt_t to_pmt(const packet_report& report);
pmt::pmt_t to_pmt(const channel_estimate& channel);

/// Each gives nothing for the other's message, and refuses one of its own that is malformed.
std::optional<packet_report> parse_report(const pmt::pmt_t& message);
std::optional<channel_estimate> parse_channel_estimate(const pmt::pmt_t& message);

} // namespace gr::ris
