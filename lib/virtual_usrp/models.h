// The facts of each emulated USRP, which come from UHD's source code and manual.
#pragma once

#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace gr::ris::virtual_usrp {

using strings = std::vector<std::string>;

inline bool contains(const strings& names, const std::string& name)
{
    return std::count(names.begin(), names.end(), name) > 0;
}

/// The models of one family have the same UHD driver, and so behave alike.
///
/// A B2xx chooses its master clock to suit the sample rate, and lets a new streamer replace an old
/// one. The others are RFNoC devices: their master clock is fixed, and each channel takes one
/// streamer at a time. The N3xx and X4xx also accept only some pairs of clock and time source.
enum class family { b2xx, x3xx, n3xx, x4xx };

struct model {
    std::string name; ///< What UHD reports as mboard_id.
    family kind;
    std::string front_ends; ///< The default sub-device specification, with one entry per channel.
    strings gpio_banks;     ///< Only the first bank drives the connector.
    uint32_t wired_pins;    ///< A mask of the pins that reach the connector.
    size_t queue_depth;     ///< The length of the queue of timed commands.
    std::vector<double> master_clocks_mhz; ///< The default comes first.
    strings tx_antennas, rx_antennas;      ///< The default comes first.
    strings clock_sources;
    uhd::range_t frequencies, tx_gains_db, rx_gains_db;
};

inline const model& model_named(const std::string& key)
{
    // The X410 has no wired pins here. Its pins stay disconnected until a program calls
    // set_gpio_src, and UHD does not pass that call on to a plug-in.
    // clang-format off
    static const std::map<std::string, model> models{
        {"b200", {"B200", family::b2xx, "A:A", {"FP0"}, 0, 3, {16},
                  {"TX/RX"}, {"RX2", "TX/RX"},
                  {"internal", "external", "gpsdo"},
                  {50e6, 6e9}, {0, 89.75, 0.25}, {0, 76, 1}}},
        {"b200mini", {"B200mini", family::b2xx, "A:A", {"FP0"}, 0xFF, 3, {16},
                      {"TX/RX"}, {"RX2", "TX/RX"},
                      {"internal", "external"},
                      {50e6, 6e9}, {0, 89.75, 0.25}, {0, 76, 1}}},
        {"b210", {"B210", family::b2xx, "A:A A:B", {"FP0"}, 0xFF, 3, {16},
                  {"TX/RX"}, {"RX2", "TX/RX"},
                  {"internal", "external", "gpsdo"},
                  {50e6, 6e9}, {0, 89.75, 0.25}, {0, 76, 1}}},
        {"x310", {"X310", family::x3xx, "A:0 B:0", {"FP0A", "FP0B"}, 0xFFF, 100, {200, 184.32},
                  {"TX/RX", "CAL"}, {"RX2", "TX/RX", "CAL"},
                  {"internal", "external", "gpsdo"},
                  {10e6, 6e9}, {0, 31.5, 0.5}, {0, 37.5, 0.5}}},
        {"n310", {"n310", family::n3xx, "A:0 A:1 B:0 B:1", {"FP0A", "FP0B"}, 0xFFF, 100,
                  {125, 122.88, 153.6},
                  {"TX/RX"}, {"RX2", "TX/RX", "CAL", "LOCAL"},
                  {"internal", "external", "gpsdo"},
                  {1e6, 6e9}, {0, 65, 0.5}, {0, 75, 0.5}}},
        {"n320", {"n320", family::n3xx, "A:0 B:0", {"FP0A", "FP0B"}, 0xFFF, 100, {245.76, 200, 250},
                  {"TX/RX", "CAL", "TERM"}, {"RX2", "TX/RX", "CAL", "TERM"},
                  {"internal", "external", "gpsdo"},
                  {1e6, 6e9}, {0, 60, 1}, {0, 60, 1}}},
        {"x410", {"x410", family::x4xx, "A:0 A:1 B:0 B:1", {"GPIOA", "GPIOB"}, 0, 100, {245.76, 250},
                  {"TX/RX0", "CAL_LOOPBACK"}, {"RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION"},
                  {"internal", "external", "gpsdo", "mboard", "nsync"},
                  {1e6, 8e9}, {0, 60, 1}, {0, 60, 1}}},
    };
    // clang-format on
    if (const auto found = models.find(key); found != models.end())
        return found->second;
    std::string known;
    for (const auto& each : models)
        known += (known.empty() ? "" : ", ") + each.first;
    throw uhd::value_error("model must be one of " + known + ", but is '" + key + "'");
}

} // namespace gr::ris::virtual_usrp
