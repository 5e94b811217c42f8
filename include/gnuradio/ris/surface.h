#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::ris {

/// A grid of reflecting elements, counted row by row from the top left, seen from the front.
class surface
{
public:
    /// With 2 `polarizations`, each element sets its V and its H reflection apart.
    surface(int64_t rows, int64_t columns, int64_t polarizations = 1);

    size_t rows() const { return d_rows; }
    size_t columns() const { return d_columns; }
    size_t polarizations() const { return d_polarizations; }
    size_t elements() const { return d_rows * d_columns; }

private:
    size_t d_rows;
    size_t d_columns;
    size_t d_polarizations;
};

/// The sizes on which a scheme and a channel model must agree.
struct link_shape {
    size_t transmitters;
    size_t receivers;
    size_t elements;      ///< On a dual-polarized surface, every V control and then every H.
    bool mirrors = false; ///< Then there is no surface, and `elements` counts an antenna's states.
};

} // namespace gr::ris
