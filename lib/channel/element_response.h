// Computes the reflection coefficients of surface elements, at the carrier frequency and at offsets
// from it.
#pragma once

#include <gnuradio/ris/surface.h>

#include "channel/state.h"

namespace gr::ris {

/// Returns a state's reflection coefficient at `offset_hz` from the carrier, divided by its value
/// at the carrier. The surface must have a measured `response`. The magnitude in dB and the phase
/// are interpolated linearly between measurements, and stay constant beyond the measured range.
cdouble state_change(const surface& surface, size_t state, double offset_hz);

/// Throws if the carrier plus `offset_hz` is not a valid frequency, or lies more than 0.1% outside
/// the frequency range over which the elements were measured.
void check_offset(const surface& surface, double offset_hz);

/// Returns the index of the state that is nearest to a coefficient.
size_t nearest_state(const std::vector<cfloat>& states, cfloat coefficient);

/// Converts a pattern's coefficients at the carrier frequency to their values at `offset_hz` from
/// the carrier. A coefficient that is not one of the states follows the frequency response of the
/// nearest state.
std::vector<cfloat> coefficients_at(const surface& surface, std::vector<cfloat> coefficients,
                                    double offset_hz);

/// Works like the overload above, for the elements of several surfaces. The V elements of all
/// surfaces come before the H elements.
std::vector<cfloat> coefficients_at(const std::vector<surface>& surfaces,
                                    const std::vector<cfloat>& coefficients, double offset_hz);

/// Lists the stuck elements of all surfaces. Each entry holds the element's index in a pattern, and
/// its reflection coefficient at `offset_hz` from the carrier.
std::vector<std::pair<size_t, cfloat>> stuck_elements(const std::vector<surface>& surfaces,
                                                      double offset_hz = 0);

/// Adds the paths via stuck elements to the direct path, and sets the cascades of those elements to
/// 0. A pattern then has no effect on them, so design algorithms need no special case for stuck
/// elements.
void absorb_stuck_elements(const std::vector<surface>& surfaces, channel_state& state,
                           double offset_hz = 0);

/// Returns whether the elements of two surfaces have the same states, at every frequency.
bool have_same_states(const surface& one, const surface& other);

/// Throws unless all surfaces have the same states. `user` names the caller in the error message.
void check_alike(const std::vector<surface>& surfaces, const char* user);

/// Combines the elements of all surfaces into one surface. Surfaces of equal width are stacked, and
/// otherwise all elements form one row. The result has continuous phase unless all surfaces have
/// the same states.
surface spanning_surface(const std::vector<surface>& surfaces);

/// Throws unless the pattern has the right length and all its magnitudes are plausible. The length
/// must be `elements` or, if `network` is not null, may also be `network->controls`.
void check_pattern(const std::vector<cfloat>& coefficients, size_t elements,
                   const surface_network* network);

} // namespace gr::ris
