#include "schemes/qrm/indexing.h"

#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t most_groups = 4096;
constexpr size_t most_listed_groups = 20;

/// The fewest groups of which half can be chosen in `patterns` ways.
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
    size_t fewest = bits, usual = bits + 2, most = most_listed_groups;
    switch (d_rule) {
    case rule::incremental:
    case rule::decremental:
        fewest = d_patterns - 1;
        usual = d_patterns;
        most = most_groups;
        break;
    case rule::balanced:
        fewest = usual = fewest_balanced_groups(d_patterns);
        most = most_groups;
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

    if (elements < fewest)
        refuse("`ris_bits` ", bits, " needs at least ", fewest, " groups for ", name,
               " indexing, but the surface has only ", elements, " elements");
    const int64_t count = groups.value_or(std::min({usual, most, elements}));
    if (count < int64_t(fewest))
        refuse("`ris_bits` ", bits, " needs at least ", fewest, " groups for ", name,
               " indexing, but `groups` is ", count);
    if (count > int64_t(most))
        refuse(name, " indexing allows at most ", most, " groups, but `groups` is ", count);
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
    // With one group fewer than patterns, rounding down makes the steps start from none.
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
