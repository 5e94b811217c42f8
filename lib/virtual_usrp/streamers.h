#pragma once

#include "air.h"

#include <uhd/stream.hpp>

#include <atomic>

namespace gr::ris::virtual_usrp {

/// The radio time in seconds at which the receivers were told to start streaming, or NaN while they
/// are stopped.
using start_time = std::shared_ptr<std::atomic<double>>;

void apply_stream_command(const uhd::stream_cmd_t& command, const air& air,
                          std::atomic<double>& start);

uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<air> air, std::vector<size_t> transmitters,
                                        double rate);
uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<air> air, std::vector<size_t> receivers,
                                        double rate, start_time start);

} // namespace gr::ris::virtual_usrp
