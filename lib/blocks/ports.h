#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <optional>

namespace gr::ris {

/// The items that are left on an input, if it has ended.
inline std::optional<size_t> last_items(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() ? std::optional<size_t>(reader->items_available()) : std::nullopt;
}

/// One complex stream an antenna.
inline gr::io_signature::sptr antenna_ports(int antennas)
{
    return gr::io_signature::make(antennas, antennas, sizeof(gr_complex));
}

/// One carrier an antenna, and then the pattern stream.
inline gr::io_signature::sptr transmit_ports(int antennas)
{
    std::vector<int> sizes(antennas, sizeof(gr_complex));
    sizes.push_back(sizeof(uint32_t));
    return gr::io_signature::makev(antennas + 1, antennas + 1, sizes);
}

} // namespace gr::ris
