#pragma once

#include <gnuradio/ris/surface.h>

#include "simd/types.h"

namespace gr::ris {

/// The correlation of scattering that arrives from all directions in front of a surface. The gains
/// of two elements that are d apart have the correlation sin(k d) / (k d), where k is the
/// wavenumber.
class spatial_correlation
{
public:
    explicit spatial_correlation(const surface& surface);

    /// Turns one independent gain for each element into correlated gains of the same mean power.
    void apply(cfloat* gains) const;

private:
    /// The columns of the correlation matrix's Cholesky factor, each from the diagonal downwards.
    std::vector<std::vector<cfloat>> d_columns;
};

} // namespace gr::ris
