#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::ris {

/// A grid of reflecting elements, counted row by row from the top left, seen from the front.
class surface
{
public:
    surface(int64_t rows, int64_t columns);

    size_t rows() const { return d_rows; }
    size_t columns() const { return d_columns; }
    size_t elements() const { return d_rows * d_columns; }

private:
    size_t d_rows;
    size_t d_columns;
};

/// The sizes on which a scheme and a channel model must agree.
struct link_shape {
    size_t transmitters;
    size_t receivers;
    size_t elements;
};

} // namespace gr::ris
