#include "schemes/kmeans/candidates.h"

#include <algorithm>

namespace gr::ris {
namespace {

size_t power_of(size_t base, size_t exponent)
{
    return exponent ? base * power_of(base, exponent - 1) : 1;
}

} // namespace

candidate_list::candidate_list(std::vector<cfloat> states, size_t groups, size_t antennas)
    : d_states(std::move(states)), d_groups(groups), d_antennas(antennas),
      d_low(antennas * power_of(d_states.size(), groups - groups / 2)),
      d_high(antennas * power_of(d_states.size(), groups / 2)), d_powers(d_low.size() / antennas),
      d_keys(power_of(d_states.size(), groups))
{
}

void candidate_list::weigh(const cdouble* paths, const cfloat* direct)
{
    double largest = 0;
    for (size_t i = 0; i < d_antennas * d_groups; i++)
        largest = std::max(largest, std::norm(paths[i]));
    for (size_t t = 0; t < d_antennas; t++)
        largest = std::max(largest, std::norm(cdouble(direct[t])));
    d_scale = std::isnormal(largest) ? std::ldexp(1., -std::ilogb(largest) / 2) : 1;

    // Each pattern is one of the first groups' plus one of the others', so two short lists do.
    const size_t low_groups = d_groups - d_groups / 2;
    const size_t lows = d_powers.size(), highs = d_high.size() / d_antennas;
    list_half(paths, 0, low_groups, d_low);
    list_half(paths, low_groups, d_groups / 2, d_high);
    for (size_t high = 0; high < highs; high++) {
        std::fill(d_powers.begin(), d_powers.end(), 0);
        for (size_t t = 0; t < d_antennas; t++) {
            const cfloat rest = d_high[t * highs + high] + cfloat(cdouble(direct[t]) * d_scale);
            for (size_t low = 0; low < lows; low++)
                d_powers[low] += std::norm(d_low[t * lows + low] + rest);
        }
        for (size_t low = 0, number = high * lows; low < lows; low++, number++) {
            uint32_t bits; // They order non-negative floats as their values do.
            std::memcpy(&bits, &d_powers[low], sizeof bits);
            d_keys[number] = uint64_t(~bits) << 32 | number;
        }
    }
}

void candidate_list::list_half(const cdouble* paths, size_t first, size_t count,
                               std::vector<cfloat>& sums) const
{
    for (size_t t = 0; t < d_antennas; t++) {
        cfloat* row = &sums[t * sums.size() / d_antennas];
        row[0] = 0;
        for (size_t group = first, size = 1; group < first + count;
             group++, size *= d_states.size()) {
            const auto path = cfloat(paths[t * d_groups + group] * d_scale);
            for (size_t state = d_states.size(); state-- > 0;)
                for (size_t i = 0; i < size; i++)
                    row[state * size + i] = row[i] + d_states[state] * path;
        }
    }
}

void candidate_list::sort()
{
    std::sort(d_keys.begin(), d_keys.end());
}

uint32_t candidate_list::strongest() const
{
    return uint32_t(*std::min_element(d_keys.begin(), d_keys.end()));
}

float candidate_list::gain(size_t rank) const
{
    const uint32_t bits = ~uint32_t(d_keys[rank] >> 32);
    float power;
    std::memcpy(&power, &bits, sizeof power);
    return std::sqrt(power);
}

} // namespace gr::ris
