#pragma once

#include <gnuradio/ris/surface.h>

#include <vector>

namespace gr::ris {

/// Each element's group, for `count` rectangles numbered in reading order. They are as equal as
/// bands of whole rows allow, and then as square. A single row or column splits into runs that
/// differ by one element at most.
std::vector<uint32_t> rectangular_groups(const surface& surface, size_t count);

} // namespace gr::ris
