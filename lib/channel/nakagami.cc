#include "channel/nakagami.h"

#include "checks.h"

#include <algorithm>

#include <boost/math/special_functions/gamma.hpp>

namespace gr::ris {
namespace {

// The lookup table `d_log_factors` covers every power that the Gaussian generator can produce.
// Linear interpolation between its entries is accurate to 1e-5.
constexpr float lowest_log_power = -32, highest_log_power = 4, steps_per_neper = 64;

} // namespace

nakagami::nakagami(double m) : d_m(checked_number("nakagami_m", m, 0.5, 1000))
{
    for (size_t k = 0; k <= (highest_log_power - lowest_log_power) * steps_per_neper + 1; k++) {
        // A Rayleigh gain exceeds this power with the probability exp(-power).
        const double power = std::exp(lowest_log_power + k / steps_per_neper);
        const double quantile = power < 1 ? boost::math::gamma_p_inv(m, -std::expm1(-power))
                                          : boost::math::gamma_q_inv(m, std::exp(-power));
        d_log_factors.push_back(std::log(quantile / m / power) / 2);
    }
}

void nakagami::check_replaces(const rician& path, size_t rays)
{
    if (rays > 1)
        refuse("`nakagami_m` is for a flat channel, and cannot go with a `delay_spread`");
    if (path.scattered > 0 && path.line_of_sight > 0)
        refuse("`nakagami_m` replaces Rayleigh fading, so it cannot go with a Rician K-factor");
}

double nakagami::mean_magnitude() const
{
    return boost::math::tgamma_ratio(d_m + 0.5, d_m) / std::sqrt(d_m);
}

void nakagami::convert(cfloat* gains, size_t count) const
{
    for (size_t i = 0; i < count; i++) {
        const float log_power =
            std::clamp(std::log(std::norm(gains[i])), lowest_log_power, highest_log_power);
        const float position = (log_power - lowest_log_power) * steps_per_neper;
        const float* below = &d_log_factors[size_t(position)];
        gains[i] *= std::exp(below[0] + (position - size_t(position)) * (below[1] - below[0]));
    }
}

} // namespace gr::ris
