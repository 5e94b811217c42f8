// The receiver's messages, and their conversion to and from PMT dictionaries.
// docs/reference/packets.md lists the keys.
#pragma once

#include "channel/streams.h"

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
    // The DC offset and the spur are in dB relative to the signal, and are unset if none was found.
    // The feedback that the transmitter receives may lack any of these four fields.
    std::optional<double> dc_offset_db, spur_db;
    std::optional<double> spur_frequency; ///< In cycles per slot.
    std::optional<double> delay_spread;   ///< In slots.
    /// Whether a rejected packet's pilots showed symbols that arrive as nearly the same point.
    bool points_coincide = false;
    /// The number of bursts since the previous report whose headers did not arrive.
    uint64_t missed = 0;
};

/// A view of a burst's corrected slots: a packet's data symbols, or all slots of a sounding.
struct burst_symbols {
    uint64_t number;
    bool is_sounding;
    input_streams slots;
    size_t count;
    const std::vector<cdouble>& beacon; ///< The beacon's received value at each antenna.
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
/// Returns a PDU of the slots, scaled to a mean power of 1. Each antenna's phase is rotated so that
/// its beacon is real.
pmt::pmt_t to_pmt(const burst_symbols& symbols);

/// These two functions parse a message. Each returns nothing if the message is of the other kind,
/// and throws if it is of its own kind but malformed.
std::optional<packet_report> parse_report(const pmt::pmt_t& message);
std::optional<channel_estimate> parse_channel_estimate(const pmt::pmt_t& message);

} // namespace gr::ris
