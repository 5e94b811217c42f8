// The QRM indexing rules that choose among all 2^L subsets of the L groups. A subset is the set of
// groups that reflect in phase, and its gain is the sum of their gains.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::ris {

/// Lists every subset of the groups by descending gain. A subset's rank is its position in the
/// list.
class subset_list
{
public:
    void sort(const std::vector<double>& group_gains);

    size_t size() const { return d_subsets.size(); }

    /// Returns a bit mask in which bit l is set if group l belongs to the subset.
    uint32_t members(size_t rank) const { return d_subsets[rank].members; }

    /// Returns a subset's gain as an integer, in units of 2^-40 of the total gain. Integer sums are
    /// exact, so gaps that are equal in theory also compare equal here.
    int64_t gain(size_t rank) const { return d_subsets[rank].gain; }

    /// Returns the first rank from `from` on whose gain is at most `gain`, or size() if there is
    /// none.
    size_t first_at_most(int64_t gain, size_t from = 0) const;

private:
    struct subset {
        int64_t gain;
        uint32_t members;
    };
    std::vector<subset> d_subsets, d_with_group, d_merged;
};

/// Positions in a subset_list, in ascending order.
using ranks = std::vector<uint32_t>;

/// Chooses `count` subsets at equally spaced ranks, starting with the strongest.
ranks choose_quantiles(const subset_list& list, size_t count);

/// Chooses the `count` subsets whose gains are closest to equally spaced targets.
ranks choose_by_proximity(const subset_list& list, size_t count);

/// Chooses the `count` subsets that maximise the smallest gap between neighbouring gains.
ranks choose_widest(const subset_list& list, size_t count);

/// Chooses `count` subsets, starting with the strongest, that maximise the ratio of the smallest
/// gap to the largest gap between neighbouring gains.
ranks choose_most_even(const subset_list& list, size_t count);

} // namespace gr::ris
