#pragma once

#include "channel/geometry.h"

namespace gr::ris {

/// Implements `scene_channel::gains_of_patterns`, using all CPU cores. The receive antenna has the
/// same gain, aim and polarization as the antennas of the scene's first user.
std::vector<cdouble> line_of_sight_gains(const scene& scene,
                                         std::vector<std::vector<cfloat>> patterns,
                                         const std::vector<position>& places, double offset_hz);

} // namespace gr::ris
