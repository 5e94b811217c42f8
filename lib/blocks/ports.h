#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/io_signature.h>

namespace gr::ris {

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
