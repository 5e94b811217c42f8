#pragma once

#include "schemes/qrm/plan.h"

namespace gr::ris {

/// QRM's design for `axis` "best". It tries several angles of the I axis with several groupings of
/// the elements, and takes the pair whose points have the largest least distance.
///
/// An element with two states reflects differently in I and Q mode only if its phase lies in one
/// half of the circle, and the axis decides which half. A group with no such element makes two
/// points coincide.
class axis_search
{
public:
    explicit axis_search(const qrm_plan& plan);

    /// Returns the codebook, which stays valid until the next call.
    const codebook& design(const channel_state& state);

private:
    /// Consecutive elements of one group. They start where the span before them ends.
    struct span {
        uint32_t end, group;
    };

    /// A way to group the elements, and the patterns that go with it.
    struct grouping {
        /// The grouping is used only if its least distance exceeds that of rectangular groups by
        /// this factor.
        double handicap;
        std::vector<span> spans;
        /// If this is not empty, the spans are cut anew for each axis, so that each group has its
        /// share of the difference between I and Q mode. The shares add up to 1.
        std::vector<double> shares = {};
        std::vector<uint8_t> in_phase = {}; ///< The table from `indexing::choose`.
        /// For each pattern, the groups whose mode differs from the pattern before it. All groups
        /// but a held one are in Q mode before the first pattern.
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
