// What an element reflects away from the carrier frequency.
#pragma once

#include <gnuradio/ris/surface.h>

#include "simd/types.h"

namespace gr::ris {

/// Returns a state's reflection at `offset_hz` from the carrier, divided by that at the carrier.
/// The surface must have a `response`. Its magnitude in dB and its phase are interpolated linearly,
/// and held beyond the measured range.
cdouble state_change(const surface& surface, size_t state, double offset_hz);

/// Throws if `offset_hz` from the carrier is no frequency, or lies beyond the measured range of the
/// surface's elements by more than a thousandth.
void check_offset(const surface& surface, double offset_hz);

/// Returns the index of the state that is nearest to a coefficient.
size_t nearest_state(const surface& surface, cfloat coefficient);

/// Takes coefficients at the carrier, and returns those of the same pattern at `offset_hz` from it.
/// A coefficient that is no state changes as its nearest state does.
std::vector<cfloat> coefficients_at(const surface& surface, std::vector<cfloat> coefficients,
                                    double offset_hz);

/// Throws unless there is one plausible reflection coefficient for each of `elements`.
void check_pattern(const std::vector<cfloat>& coefficients, size_t elements);

} // namespace gr::ris
