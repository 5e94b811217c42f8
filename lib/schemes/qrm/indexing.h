#pragma once

#include "schemes/qrm/subsets.h"

#include <optional>
#include <string>

namespace gr::ris {

/// Chooses the 2^bits QRM patterns of a frame, by deciding which groups reflect in phase in each.
class indexing
{
public:
    /// Throws if the indexing rule `name` cannot work with this number of groups.
    indexing(const std::string& name, size_t bits, std::optional<int64_t> groups, size_t elements);

    size_t groups() const { return d_groups; }

    /// Returns whether the patterns depend on the groups' channel gains.
    bool adapts() const { return d_choose != nullptr; }

    /// Returns whether the rule is incremental or decremental, where each pattern switches a few
    /// more groups than the previous one. These rules give evenly spaced points if the groups'
    /// gains are equal. The other rules need unequal gains.
    bool is_stepped() const { return d_rule == rule::incremental || d_rule == rule::decremental; }

    /// Returns a table indexed as [pattern][group], with 1 for in phase and 0 for quadrature. The
    /// patterns are in the rule's natural order, before any Gray labelling.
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
