#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/packet_format.h>

namespace gr::ris {

/// docs/packets.md explains these. Times are in slots.
struct transmitter_options {
    std::string fec = "convolutional";
    std::optional<int64_t> sounding_interval = 1 << 20; ///< Left out, it never sounds.
    std::optional<int64_t> refresh_groups = {};         ///< That the timer sounds; left out, all.
    std::optional<int64_t> feedback_timeout = {};       ///< Left out, what buffers need.
};

/// Sends PDUs as bursts with any scheme, and learns the channel from feedback alone.
///
/// It gives one complex carrier an antenna, at the sample rate, and then one pattern index a slot.
/// Its message ports are `in`, `csi` and `done`, and the output `status`.
class packet_transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_transmitter>;

    static sptr make(const packet_format& format, const transmitter_options& options = {});
};

} // namespace gr::ris
