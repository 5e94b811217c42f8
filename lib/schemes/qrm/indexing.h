#pragma once

#include "schemes/qrm/subsets.h"

#include <optional>
#include <string>

namespace gr::ris {

/// Chooses the 2^bits patterns of a frame: which groups are in phase in each.
class indexing
{
public:
    /// Refuses a number of groups that the named rule cannot use.
    indexing(const std::string& name, size_t bits, std::optional<int64_t> groups, size_t elements);

    size_t groups() const { return d_groups; }

    /// Whether the patterns depend on the groups' gains.
    bool adapts() const { return d_choose != nullptr; }

    /// Gives [pattern][group], in the rule's own order: 1 in phase and 0 in quadrature.
    const std::vector<uint8_t>& choose(const std::vector<double>& group_gains);

private:
    enum class rule {
        incremental,
        decremental,
        quantile,
        proximity,
        exhaustive,
        max_min,
        balanced
    };

    void fill_steps(bool leading);
    void fill_balanced();

    rule d_rule;
    size_t d_patterns;
    size_t d_groups;
    ranks (*d_choose)(const subset_list&, size_t) = nullptr;
    subset_list d_subsets;
    std::vector<uint8_t> d_in_phase;
};

} // namespace gr::ris
