#pragma once

#include "checks.h"

#include <algorithm>

namespace gr::ris {

/// Models the surface's switching transient. The surface starts to switch `lag` slots after the
/// slot boundary, and ramps linearly to the new pattern over `settling` slots. Returns the weight
/// of the new pattern, from 0 to 1, in each sample of a slot.
inline std::vector<float> switching_weights(int64_t samples_per_slot, double settling, double lag)
{
    const size_t count =
        checked_count("samples_per_symbol", samples_per_slot, 1, limits::samples_per_slot);
    if (checked_number("settling", settling, 0, 1) + checked_number("lag", lag, 0, 1) > 1)
        refuse("`settling` and `lag` may add up to one slot, but are ", settling, " and ", lag);
    const auto integral = [&](double time) {
        const double moving = std::clamp(time - lag, 0., settling);
        return (moving > 0 ? moving * moving / (2 * settling) : 0) +
               std::max(time - lag - settling, 0.);
    };
    std::vector<float> weights;
    for (double sample = 0; sample < count; sample++)
        weights.push_back(count * (integral((sample + 1) / count) - integral(sample / count)));
    return weights;
}

} // namespace gr::ris
