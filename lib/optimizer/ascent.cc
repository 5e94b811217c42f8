#include "optimizer/ascent.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t most_secants = 4, most_trials = 12;

} // namespace

double ascent::climb(const function& value_at, point& at, const limits& limits)
{
    d_secants.resize(most_secants + 1);
    for (point* each : {&d_gradient, &d_direction, &d_next, &d_next_gradient})
        each->assign(at.size(), 0);
    d_known = 0;
    double value = value_at(at, d_gradient), outlook = 3 * limits.tolerance;
    for (size_t step = 1; step <= limits.steps && outlook > limits.tolerance; step++) {
        const double before = value;
        choose_direction(limits.first_length);
        if (!search_line(value_at, at, value))
            return value_at(at, d_gradient);
        remember_step(at);
        at.swap(d_next);
        d_gradient.swap(d_next_gradient);
        // `outlook` estimates how much the value can still improve. It is averaged so that one poor
        // step does not end the search, and capped so that large early steps do not prolong it.
        outlook = (std::min(outlook, 3 * limits.tolerance) + (value - before) * step) / 2;
    }
    return value;
}

void ascent::choose_direction(double first_length)
{
    d_direction = d_gradient;
    for (size_t k = 0; k < d_known; k++) {
        secant& own = d_secants[k];
        own.share = simd::inner_product(own.step, d_direction) / own.curvature;
        simd::add_scaled(d_direction, -own.share, own.fall, d_direction);
    }
    const secant& latest = d_secants[0];
    const float scale =
        d_known ? latest.curvature / simd::inner_product(latest.fall, latest.fall)
                : first_length / std::sqrt(simd::inner_product(d_gradient, d_gradient) + 1e-30);
    for (float& each : d_direction)
        each *= scale;
    for (size_t k = d_known; k-- > 0;) {
        const secant& own = d_secants[k];
        const float share = simd::inner_product(own.fall, d_direction) / own.curvature;
        simd::add_scaled(d_direction, own.share - share, own.step, d_direction);
    }
}

/// Searches for a step length that meets the Wolfe conditions: the value must rise enough, and the
/// slope along the search direction must fall enough.
bool ascent::search_line(const function& value_at, const point& from, double& value)
{
    const double slope = simd::inner_product(d_gradient, d_direction);
    double length = 1;
    bool may_grow = true;
    for (size_t trial = 0; trial < most_trials && length * slope > 1e-13; trial++) {
        simd::add_scaled(from, length, d_direction, d_next);
        const double reached = value_at(d_next, d_next_gradient), gain = reached - value;
        if (!(gain > 1e-4 * length * slope)) {
            // Backtrack to the peak of a parabola that fits the initial slope and this trial's
            // gain.
            length *= std::max(0.1, length * slope / (length * slope - gain) / 2);
            may_grow = false;
        } else if (may_grow && trial < most_trials / 2 &&
                   simd::inner_product(d_next_gradient, d_direction) > 0.9 * slope) {
            length *= 3;
        } else {
            value = reached;
            return true;
        }
    }
    return false;
}

void ascent::remember_step(const point& from)
{
    secant& spare = d_secants.back();
    spare.step.resize(from.size());
    spare.fall.resize(from.size());
    simd::add_scaled(d_next, -1, from, spare.step);
    simd::add_scaled(d_gradient, -1, d_next_gradient, spare.fall);
    spare.curvature = simd::inner_product(spare.step, spare.fall);
    if (!(spare.curvature > 1e-16f))
        return;
    std::rotate(d_secants.begin(), d_secants.end() - 1, d_secants.end());
    d_known = std::min(d_known + 1, most_secants);
}

} // namespace gr::ris
