#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/packet_format.h>

namespace gr::ris {

/// docs/reference/packets.md explains these options. Times are in slots.
struct transmitter_options {
    std::string fec = "convolutional";
    /// Time between periodic channel soundings. If it is unset, the block never sounds the channel.
    std::optional<int64_t> sounding_interval = 1 << 20;
    /// The number of groups that each periodic sounding measures. The default is all of them.
    std::optional<int64_t> refresh_groups = {};
    /// Time after which feedback counts as lost. The default covers a flowgraph's buffering delay.
    std::optional<int64_t> feedback_timeout = {};
};

/// Sends PDUs as bursts, with any scheme. The block gets its CSI only from the receiver's feedback.
///
/// The outputs are one complex carrier per transmit antenna, at the sample rate, followed by one
/// pattern index per slot. The message inputs are `in`, `csi` and `done`, and the message outputs
/// are `status` and `ready`.
class packet_transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_transmitter>;

    static sptr make(const packet_format& format, const transmitter_options& options = {});
};

} // namespace gr::ris
