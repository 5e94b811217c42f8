// What the elements of one or several surfaces reflect, at the carrier frequency and away from it.
#pragma once

#include <gnuradio/ris/surface.h>

#include "channel/state.h"

namespace gr::ris {

/// Returns a state's reflection at `offset_hz` from the carrier, divided by that at the carrier.
/// The surface must have a `response`. Its magnitude in dB and its phase are interpolated linearly,
/// and held beyond the measured range.
cdouble state_change(const surface& surface, size_t state, double offset_hz);

/// Throws if the carrier plus `offset_hz` is not a valid frequency, or lies beyond the elements'
/// measured range by more than a thousandth.
void check_offset(const surface& surface, double offset_hz);

/// Returns the index of the state that is nearest to a coefficient.
size_t nearest_state(const std::vector<cfloat>& states, cfloat coefficient);

/// Takes coefficients at the carrier, and returns those of the same pattern at `offset_hz` from it.
/// A coefficient that is no state changes as its nearest state does.
std::vector<cfloat> coefficients_at(const surface& surface, std::vector<cfloat> coefficients,
                                    double offset_hz);

/// Works like the overload above, for the elements of several surfaces. The V elements of all
/// surfaces come before the H elements.
std::vector<cfloat> coefficients_at(const std::vector<surface>& surfaces,
                                    const std::vector<cfloat>& coefficients, double offset_hz);

/// Lists the stuck elements of several surfaces: each one's place in a pattern, and what it
/// reflects at `offset_hz` from the carrier.
std::vector<std::pair<size_t, cfloat>> stuck_elements(const std::vector<surface>& surfaces,
                                                      double offset_hz = 0);

/// Makes the paths via stuck elements part of the direct path, and sets their cascades to 0. No
/// pattern then changes them, and every design works around them.
void absorb_stuck_elements(const std::vector<surface>& surfaces, channel_state& state,
                           double offset_hz = 0);

/// Returns whether the elements of two surfaces have the same states, at every frequency.
bool have_same_states(const surface& one, const surface& other);

/// Throws unless all surfaces have the same states. `user` names what needs that.
void check_alike(const std::vector<surface>& surfaces, const char* user);

/// Combines the elements of all surfaces into one surface. Surfaces of equal width are stacked, and
/// otherwise all elements form one row. The result has continuous phase unless all surfaces have
/// the same states.
surface spanning_surface(const std::vector<surface>& surfaces);

/// Throws unless there is one plausible reflection coefficient for each of `elements`, or for each
/// control of any `network`.
void check_pattern(const std::vector<cfloat>& coefficients, size_t elements,
                   const surface_network* network);

} // namespace gr::ris
