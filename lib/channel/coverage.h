#pragma once

#include "channel/geometry.h"

namespace gr::ris {

/// Implements `scene_channel::gains_of_patterns`, on all cores. The receive antenna is like those
/// of the scene's first user.
std::vector<cdouble> line_of_sight_gains(const scene& scene,
                                         std::vector<std::vector<cfloat>> patterns,
                                         const std::vector<position>& places, double offset_hz);

} // namespace gr::ris
