#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <optional>

namespace gr::ris {

/// Returns the number of items left on an input whose upstream block has finished, or nothing if it
/// is still running.
inline std::optional<size_t> last_items(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() ? std::optional<size_t>(reader->items_available()) : std::nullopt;
}

/// Returns the signature of one complex stream per antenna.
inline gr::io_signature::sptr antenna_ports(int antennas)
{
    return gr::io_signature::make(antennas, antennas, sizeof(gr_complex));
}

/// Returns the signature of one complex carrier per antenna, followed by the pattern stream.
inline gr::io_signature::sptr transmit_ports(int antennas)
{
    std::vector<int> sizes(antennas, sizeof(gr_complex));
    sizes.push_back(sizeof(uint32_t));
    return gr::io_signature::makev(antennas + 1, antennas + 1, sizes);
}

} // namespace gr::ris
