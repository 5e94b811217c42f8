#pragma once

#include <gnuradio/ris/reflector.h>

namespace gr::ris {

/// Returns the surface whose patterns a reflector holds, unless its channel names none.
std::optional<surface> surface_of(const reflector& block);

} // namespace gr::ris
