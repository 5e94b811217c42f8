// The indexings that choose among all 2^L patterns by their in-phase gain.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::ris {

/// Every subset of the groups, by falling summed gain.
class subset_list
{
public:
    void sort(const std::vector<double>& group_gains);

    size_t size() const { return d_subsets.size(); }

    /// Bit l is set when group l belongs to the subset.
    uint32_t members(size_t rank) const { return d_subsets[rank].members; }

    /// Gains are whole numbers, in units of 2^-40 of the total. So sums are exact, and gaps that
    /// are equal in theory are equal here.
    int64_t gain(size_t rank) const { return d_subsets[rank].gain; }

    /// The first rank, not before `from`, whose gain is at most `gain`; or size().
    size_t first_at_most(int64_t gain, size_t from = 0) const;

private:
    struct subset {
        int64_t gain;
        uint32_t members;
    };
    std::vector<subset> d_subsets, d_with_group, d_merged;
};

/// Ranks in a subset_list, rising.
using ranks = std::vector<uint32_t>;

/// The first, and equal steps of rank from there.
ranks choose_quantiles(const subset_list& list, size_t count);

/// Those nearest to equal steps of gain.
ranks choose_by_proximity(const subset_list& list, size_t count);

/// Those with the largest least gap.
ranks choose_widest(const subset_list& list, size_t count);

/// The first, and those that bring the least and the largest gap closest in ratio.
ranks choose_most_even(const subset_list& list, size_t count);

} // namespace gr::ris
