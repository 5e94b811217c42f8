#pragma once

#include <gnuradio/ris/reflector.h>

namespace gr::ris {

/// Returns the surface that a reflector simulates, or nothing if neither its options nor its
/// channel specify one.
std::optional<surface> surface_of(const reflector& block);

} // namespace gr::ris
