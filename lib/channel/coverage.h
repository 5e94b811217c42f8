#pragma once

#include "channel/geometry.h"

namespace gr::ris {

/// Implements `geometric_channel::gains_at`, on all cores.
std::vector<cdouble> line_of_sight_gains(const surface& surface, const geometric_options& options,
                                         std::vector<cfloat> coefficients,
                                         const std::vector<position>& places, double offset_hz);

} // namespace gr::ris
