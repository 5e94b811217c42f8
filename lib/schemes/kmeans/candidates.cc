#include "schemes/kmeans/candidates.h"

#include "simd/clusters.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

size_t power_of(size_t base, size_t exponent)
{
    return exponent ? base * power_of(base, exponent - 1) : 1;
}

} // namespace

candidate_list::candidate_list(std::vector<cfloat> states, size_t groups, size_t antennas)
    : d_states(std::move(states)), d_groups(groups), d_antennas(antennas),
      d_lows(power_of(d_states.size(), groups - groups / 2)),
      d_highs(power_of(d_states.size(), groups / 2)), d_low(antennas * d_lows),
      d_high(antennas * d_highs), d_numbers(d_lows * d_highs), d_gains(d_numbers.size() + max_lanes)
{
}

void candidate_list::compute_gains(const cdouble* paths, const cfloat* direct)
{
    double largest = 0;
    for (size_t i = 0; i < d_antennas * d_groups; i++)
        largest = std::max(largest, std::norm(paths[i]));
    for (size_t t = 0; t < d_antennas; t++)
        largest = std::max(largest, std::norm(cdouble(direct[t])));
    d_scale = std::isnormal(largest) ? std::ldexp(1., -std::ilogb(largest) / 2) : 1;

    // A pattern's complex gain is the sum of a term from the first half of the groups and a term
    // from the second half. The terms of each half are listed once, and then added in every
    // combination.
    const size_t low_groups = d_groups - d_groups / 2;
    list_half(paths, 0, low_groups, d_low);
    list_half(paths, low_groups, d_groups / 2, d_high);
    for (size_t t = 0; t < d_antennas; t++)
        for (size_t high = 0; high < d_highs; high++)
            d_high[t * d_highs + high] += cfloat(cdouble(direct[t]) * d_scale);
    simd::pairwise_sum_norms(d_low.data(), d_lows, d_high.data(), d_highs, d_antennas,
                             d_gains.data());
    std::iota(d_numbers.begin(), d_numbers.end(), 0);
}

void candidate_list::list_half(const cdouble* paths, size_t first, size_t count,
                               std::vector<cfloat>& sums) const
{
    const size_t length = first ? d_highs : d_lows;
    for (size_t t = 0; t < d_antennas; t++) {
        cfloat* row = &sums[t * length];
        row[0] = 0;
        for (size_t group = first, size = 1; group < first + count;
             group++, size *= d_states.size()) {
            const auto path = cfloat(paths[t * d_groups + group] * d_scale);
            for (size_t state = d_states.size(); state-- > 0;) {
                const cfloat step = d_states[state] * path;
                for (size_t i = 0; i < size; i++)
                    row[state * size + i] = row[i] + step;
            }
        }
    }
}

void candidate_list::pair_up()
{
    // With the states +1 and -1 and no direct path, each pattern has the same gain as its negative.
    // The list is then symmetric, and can be paired without sorting.
    const size_t half = size() - size() / 2;
    const auto gains = d_gains.begin();
    if (std::equal(gains, gains + half, std::make_reverse_iterator(gains + size()))) {
        std::reverse(d_numbers.begin() + half, d_numbers.end());
        std::copy_n(gains, size() - half, gains + half);
        return;
    }
    d_order.resize(size());
    d_unordered = d_gains;
    simd::descending_order(d_gains.data(), size(), d_order.data());
    for (size_t rank = 0; rank < size(); rank++) {
        const size_t position = rank / 2 + rank % 2 * half;
        d_numbers[position] = d_order[rank];
        d_gains[position] = d_unordered[d_order[rank]];
    }
}

void candidate_list::write_states(uint32_t number, uint16_t* states) const
{
    const uint32_t base = d_states.size();
    for (size_t group = 0; group < d_groups; group++) {
        // A shift is much faster than a division.
        const uint32_t rest = base == 2 ? number >> 1 : number / base;
        states[group] = number - rest * base;
        number = rest;
    }
}

void candidate_list::write_responses(uint32_t number, cdouble* responses) const
{
    const uint32_t high = number / d_lows, low = number % d_lows;
    const double unscale = 1 / d_scale;
    for (size_t t = 0; t < d_antennas; t++)
        responses[t] = cdouble(d_low[t * d_lows + low] + d_high[t * d_highs + high]) * unscale;
}

uint32_t candidate_list::strongest() const
{
    return std::max_element(d_gains.begin(), d_gains.begin() + size()) - d_gains.begin();
}

} // namespace gr::ris
