#pragma once

#include "schemes/qrm/plan.h"

namespace gr::ris {

/// Designs QRM's codebook when the option `axis` is "best". It tries several phases of the I axis
/// with several groupings of the elements, and picks the combination that gives the largest minimum
/// distance.
///
/// The axis matters most for elements with two states. Such an element takes different states in I
/// and Q mode for only half of all path phases, and the axis determines which half. If no element
/// of a group changes state, two constellation points coincide.
class axis_search
{
public:
    explicit axis_search(const qrm_plan& plan);

    /// Returns the codebook, which stays valid until the next call.
    const codebook& design(const channel_state& state);

private:
    /// A run of consecutive elements that belong to `group`. It starts where the previous span
    /// ends, and stops before element `end`.
    struct span {
        uint32_t end, group;
    };

    /// A way to group the elements, and the patterns that go with it.
    struct grouping {
        /// The grouping is used only if its minimum distance exceeds that of rectangular groups by
        /// this factor.
        double handicap;
        std::vector<span> spans;
        /// Each group's wanted share of the total difference between the I-mode and Q-mode
        /// reflections. The shares add up to 1. If they are given, `spans` is recomputed for each
        /// axis to match them.
        std::vector<double> shares = {};
        std::vector<uint8_t> in_phase = {}; ///< The table from `indexing::choose`.
        /// For each pattern, the groups whose mode differs from their mode in the previous pattern.
        /// The first pattern is compared with all switchable groups in Q mode.
        std::vector<std::vector<uint32_t>> switched = {};
    };

    void add_fitted_runs(double held_share);
    void choose_patterns(grouping& groups, const std::vector<double>& gains);
    void assign_groups(const std::vector<span>& spans);
    void aim(const channel_state& state, cfloat axis);
    cdouble sum_before(size_t element, size_t setting) const;
    void cut_runs(grouping& runs, cfloat axis) const;
    double least_distance(const grouping& groups, cdouble direct, double to_beat);

    const qrm_plan& d_plan;
    indexing d_rule;
    std::vector<grouping> d_groupings;
    codebook d_book;
    /// The channel that `d_book` was designed for.
    std::vector<cfloat> d_cascade, d_direct;
    std::vector<cfloat> d_paths, d_reflections;
    /// The sum of the reflections before each element, indexed as [layer][element].
    std::vector<cdouble> d_running_sums;
    std::vector<cdouble> d_steps;
    std::vector<std::pair<double, cdouble>> d_points; ///< The (magnitude, point) pairs.
};

} // namespace gr::ris
