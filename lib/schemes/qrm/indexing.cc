#include "schemes/qrm/indexing.h"

#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t max_groups = 4096;
constexpr size_t max_listed_groups = 20;

/// Returns the smallest number of groups L for which (L choose L/2) is at least `patterns`.
size_t fewest_balanced_groups(size_t patterns)
{
    size_t groups = 1;
    for (size_t ways = 1; ways < patterns; groups++)
        ways = ways * (groups + 1) / (groups / 2 + 1);
    return groups;
}

} // namespace

indexing::indexing(const std::string& name, size_t bits, std::optional<int64_t> groups,
                   size_t elements)
    : d_rule(rule(checked_choice("indexing", name,
                                 {"incremental", "decremental", "quantile", "proximity",
                                  "exhaustive", "max-min", "balanced"}))),
      d_patterns(size_t(1) << bits)
{
    size_t min_groups = bits, default_groups = bits + 2, group_limit = max_listed_groups;
    switch (d_rule) {
    case rule::incremental:
    case rule::decremental:
        min_groups = d_patterns - 1;
        default_groups = d_patterns;
        group_limit = max_groups;
        break;
    case rule::balanced:
        min_groups = default_groups = fewest_balanced_groups(d_patterns);
        group_limit = max_groups;
        break;
    case rule::quantile:
        d_choose = choose_quantiles;
        break;
    case rule::proximity:
        d_choose = choose_by_proximity;
        break;
    case rule::exhaustive:
        d_choose = choose_most_even;
        break;
    case rule::max_min:
        d_choose = choose_widest;
        break;
    }

    if (elements < min_groups)
        refuse("`ris_bits` ", bits, " needs at least ", min_groups, " groups for ", name,
               " indexing, but the surface has only ", elements, " elements");
    const int64_t count = groups.value_or(std::min({default_groups, group_limit, elements}));
    if (count < int64_t(min_groups))
        refuse("`ris_bits` ", bits, " needs at least ", min_groups, " groups for ", name,
               " indexing, but `groups` is ", count);
    if (count > int64_t(group_limit))
        refuse(name, " indexing allows at most ", group_limit, " groups, but `groups` is ", count);
    if (count > int64_t(elements))
        refuse("`groups` is ", count, ", but the surface has only ", elements, " elements");
    d_groups = count;
}

const std::vector<uint8_t>& indexing::choose(const std::vector<double>& group_gains)
{
    d_in_phase.resize(d_patterns * d_groups);
    if (adapts()) {
        d_subsets.sort(group_gains);
        auto mode = d_in_phase.begin();
        for (const size_t rank : d_choose(d_subsets, d_patterns))
            for (size_t group = 0; group < d_groups; group++)
                *mode++ = d_subsets.members(rank) >> group & 1;
    } else if (d_rule == rule::balanced) {
        fill_balanced();
    } else {
        fill_steps(d_rule == rule::incremental);
    }
    return d_in_phase;
}

void indexing::fill_steps(bool leading)
{
    // With one group fewer than there are patterns, the division gives 0 for the first pattern, so
    // all its groups are in the same mode.
    for (size_t k = 0; k < d_patterns; k++)
        for (size_t group = 0; group < d_groups; group++)
            d_in_phase[k * d_groups + group] = (group < (k + 1) * d_groups / d_patterns) == leading;
}

void indexing::fill_balanced()
{
    std::vector<int> modes(d_groups);
    std::fill_n(modes.begin(), d_groups / 2, 1);
    for (size_t k = 0; k < d_patterns; k++) {
        std::copy(modes.begin(), modes.end(), &d_in_phase[k * d_groups]);
        std::prev_permutation(modes.begin(), modes.end());
    }
}

} // namespace gr::ris
