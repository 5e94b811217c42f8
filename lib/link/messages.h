// The receiver's feedback messages, and their conversion to and from PMT dictionaries.
// docs/packets.md lists the keys.
#pragma once

#include "simd/types.h"

#include <pmt/pmt.h>

#include <optional>
#include <vector>

namespace gr::ris {

/// The metadata of one received packet.
struct packet_report {
    uint64_t number = 0;
    bool crc_ok = false;
    double snr_db = 0;
    double evm = 0;
    double rssi_db = 0;
    double frequency_offset = 0; ///< The CFO in cycles per slot.
    double clock_offset_ppm = 0;
    uint64_t first_sample = 0;
    uint64_t samples = 0;
};

/// A channel estimate. All its gains share one unknown complex factor.
struct channel_estimate {
    std::vector<cfloat> cascade; ///< Indexed as [receiver][transmitter][group].
    std::vector<cfloat> direct;  ///< Indexed as [receiver][transmitter].

    /// Details that are present when the estimate comes from a sounding burst, and absent when a
    /// user supplies it.
    struct sounding_details {
        uint64_t number = 0;
        uint64_t first_group = 0;
        uint64_t repeats = 1;
        double error_power = 0; ///< The error variance of each cascade gain.
        /// The beacon's received value at each antenna, with the same unknown factor as the gains.
        std::vector<cfloat> beacon;
    };
    std::optional<sounding_details> sounding;
};

pmt::pmt_t to_pmt(const packet_report& report);
pmt::pmt_t to_pmt(const channel_estimate& channel);

/// These two functions parse a message. Each returns nothing if the message is of the other kind,
/// and throws if it is of its own kind but malformed.
std::optional<packet_report> parse_report(const pmt::pmt_t& message);
std::optional<channel_estimate> parse_channel_estimate(const pmt::pmt_t& message);

} // namespace gr::ris
