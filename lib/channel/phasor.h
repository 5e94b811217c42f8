#pragma once

#include "simd/types.h"

namespace gr::ris {

/// Returns value / |value|, or 1 if the value is zero.
inline cdouble unit_phasor(cdouble value)
{
    return value == 0.0 ? 1 : value / std::sqrt(std::norm(value));
}

/// Returns `unit_phasor(value)` in single precision.
inline cfloat phase_of(cdouble value)
{
    return cfloat(unit_phasor(value));
}

} // namespace gr::ris
