#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/packet_format.h>

namespace gr::ris {

/// Detects, synchronises and decodes bursts. The inputs are one complex stream per receive antenna,
/// and no tags are needed.
///
/// Packets that pass the CRC are published on `out`, and those that fail it on `rejected`. The port
/// `csi` publishes channel estimates and packet reports, which are the transmitter's feedback.
/// The port `symbols` publishes each burst's corrected symbols, for a constellation sink.
class packet_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_receiver>;

    static sptr make(const packet_format& format);
};

} // namespace gr::ris
