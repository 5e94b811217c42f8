#pragma once

#include "command_queue.h"
#include "filters.h"
#include "timekeeper.h"

#include <uhd/stream.hpp>

#include <atomic>

namespace gr::ris::virtual_usrp {

/// The state that an RF front end shares with its streamer.
struct front_end {
    std::atomic<float> voltage_gain = 1;
    std::atomic<bool> is_on_air = true; ///< This is false while an internal port is selected.
    std::weak_ptr<void> streamer;
};

/// The settings and shared objects that a streamer needs. The streamer's buffer k belongs to
/// `front_ends[k]`, and to antenna k of the simulated channel.
struct stream {
    std::shared_ptr<air> medium;
    std::shared_ptr<timekeeper> time;
    std::vector<std::shared_ptr<front_end>> front_ends;
    double rate;
    impulse_response filters;

    air::antenna antenna(size_t buffer) const
    {
        const auto& own = *front_ends[buffer];
        return {buffer, own.is_on_air ? own.voltage_gain.load() : 0};
    }
};

/// The time at which the receivers are to start streaming, in seconds on the clock of `air::now`.
/// It is NaN while they are stopped.
using start_time = std::shared_ptr<std::atomic<double>>;

void apply_stream_command(const uhd::stream_cmd_t& command, const timekeeper& time,
                          std::atomic<double>& start);

/// Makes a TX streamer. It calls `on_burst` as soon as a burst is scheduled, with the time (as in
/// `air::now`) at which the burst's first sample enters the filters. `extra_delay` samples are
/// added to the filters' delay.
uhd::tx_streamer::sptr make_tx_streamer(stream stream, double extra_delay,
                                        std::function<void(double)> on_burst);
/// Makes an RX streamer. `restarts` is the command queue through which UHD restarts the receiver
/// after an overflow, or null if the receiver resumes by itself.
uhd::rx_streamer::sptr make_rx_streamer(stream stream, start_time start,
                                        std::shared_ptr<command_queue> restarts);

} // namespace gr::ris::virtual_usrp
