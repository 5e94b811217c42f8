#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/packet_format.h>

namespace gr::ris {

/// Finds and decodes bursts in one complex stream an antenna. It reads no tags.
///
/// Its message outputs are `out` for whole packets, `rejected` for damaged ones, and `csi`, which
/// goes back to the transmitter.
class packet_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_receiver>;

    static sptr make(const packet_format& format);
};

} // namespace gr::ris
