// Following a slowly changing quantity through a burst, from evenly spaced noisy measurements.
//
// A wide window suppresses noise, and a narrow one follows fast changes. Each smoother chooses its
// width by leave-one-out cross-validation: it takes the one that best predicts each value from its
// neighbours.
#pragma once

#include "simd/types.h"

#include <optional>
#include <vector>

namespace gr::ris {

/// Estimates the mean phase step between consecutive values, in radians. It starts from the
/// autocorrelation at lag 1, and refines the estimate at lags 2, 4, 8 and so on.
double mean_phase_step(const std::vector<cdouble>& values);

/// Smooths phase estimates with a moving average, and returns unit phasors.
std::vector<cdouble> smooth_phases(const std::vector<cdouble>& values);

/// Smooths values by local linear regression. Returns nothing unless the result fits the values
/// clearly better than the constant `steady` does.
std::optional<std::vector<cdouble>> follow_drift(const std::vector<cdouble>& values,
                                                 cdouble steady);

} // namespace gr::ris
