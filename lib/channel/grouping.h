#pragma once

#include <gnuradio/ris/surface.h>

#include <vector>

namespace gr::ris {

/// Divides the surface into `count` rectangles, numbered in reading order, and returns the group of
/// each element. The rectangles lie side by side in horizontal bands. The number of bands is chosen
/// to make the rectangles as equal in size as possible. Ties go to the layout with the squarest
/// rectangles. On a single row or column, group sizes differ by at most one element.
std::vector<uint32_t> rectangular_groups(const surface& surface, size_t count);

} // namespace gr::ris
