// Finds the pattern that focuses the surface, fast enough to run in every frame of a flowgraph or a
// sweep.
#pragma once

#include "channel/state.h"

namespace gr::ris {

/// Returns the coefficients that give the most received power, summed over all pairs of antennas.
/// `states` is empty if the phase is continuous.
std::vector<cfloat> strongest_pattern(const channel_state& channel,
                                      const std::vector<cfloat>& states);

} // namespace gr::ris
