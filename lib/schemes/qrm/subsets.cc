#include "schemes/qrm/subsets.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <queue>
#include <set>

namespace gr::ris {

void subset_list::sort(const std::vector<double>& group_gains)
{
    const double total = std::accumulate(group_gains.begin(), group_gains.end(), 0.0);
    d_subsets.assign(1, {0, 0});
    for (size_t group = 0; group < group_gains.size(); group++) {
        const int64_t gain =
            std::isnormal(total) ? std::llround(group_gains[group] / total * 0x1p40) : 0;
        d_with_group = d_subsets;
        for (auto& subset : d_with_group)
            subset = {subset.gain + gain, subset.members | 1u << group};
        d_merged.resize(2 * size());
        std::merge(d_with_group.begin(), d_with_group.end(), d_subsets.begin(), d_subsets.end(),
                   d_merged.begin(), [](subset a, subset b) { return a.gain > b.gain; });
        d_subsets.swap(d_merged);
    }
}

size_t subset_list::first_at_most(int64_t gain, size_t from) const
{
    // Use an exponential search before the binary one, since the answer is usually close to `from`.
    size_t step = 1;
    for (; from + step <= size() && d_subsets[from + step - 1].gain > gain; step *= 2)
        from += step;
    const auto begin = d_subsets.begin();
    return std::partition_point(begin + from, begin + std::min(from + step - 1, size()),
                                [gain](subset s) { return s.gain > gain; }) -
           begin;
}

ranks choose_quantiles(const subset_list& list, size_t count)
{
    ranks chosen(count);
    for (size_t k = 0; k < count; k++)
        chosen[k] = k * (list.size() / count);
    return chosen;
}

ranks choose_by_proximity(const subset_list& list, size_t count)
{
    std::set<uint32_t> used;
    for (size_t k = 0; k < count; k++) {
        // The target is scaled by `count` to keep it an integer. Ties are then exact, and the
        // stronger subset wins them.
        const int64_t target = list.gain(0) * int64_t(count - k);
        const auto miss = [&](size_t rank) {
            return std::abs(list.gain(rank) * int64_t(count) - target);
        };
        size_t below = list.first_at_most(target / int64_t(count)), after_above = below;
        while (used.count(below))
            below++;
        while (after_above > 0 && used.count(after_above - 1))
            after_above--;
        const bool take_above =
            below == list.size() || (after_above > 0 && miss(after_above - 1) <= miss(below));
        used.insert(take_above ? after_above - 1 : below);
    }
    return {used.begin(), used.end()};
}

namespace {

struct gap_range {
    int64_t least;
    int64_t largest;

    double evenness() const { return largest > 0 ? double(least) / largest : 0; }
};

gap_range gaps_of(const subset_list& list, const ranks& chosen)
{
    gap_range gaps{list.gain(0), 0};
    for (size_t k = 1; k < chosen.size(); k++) {
        const int64_t gap = list.gain(chosen[k - 1]) - list.gain(chosen[k]);
        gaps = {std::min(gaps.least, gap), std::max(gaps.largest, gap)};
    }
    return gaps;
}

/// Fills `chosen` greedily, starting at the strongest subset and always taking the next one that is
/// at least `gap` weaker. Returns false if the list runs out first.
bool step_down(const subset_list& list, int64_t gap, ranks& chosen)
{
    for (size_t k = 1; k < chosen.size(); k++) {
        chosen[k] = list.first_at_most(list.gain(chosen[k - 1]) - gap, chosen[k - 1] + 1);
        if (chosen[k] == list.size())
            return false;
    }
    return true;
}

/// Searches by backtracking for a `path`: a sequence of subsets that starts at the strongest, and
/// in which every gap between neighbouring gains is within `allowed`. Returns whether one exists.
/// Small gaps are tried first, so each position in the path tries subsets in order of rank, and
/// never tries one twice.
bool find_path(const subset_list& list, gap_range allowed, ranks& path)
{
    std::fill(path.begin(), path.end(), 0);
    for (size_t k = 1; k > 0;) {
        const int64_t from = list.gain(path[k - 1]);
        const int64_t room_needed = int64_t(path.size() - 1 - k) * allowed.least;
        const size_t next = list.first_at_most(from - allowed.least, path[k] + 1);
        if (next == list.size() || list.gain(next) < room_needed)
            return false;
        if (from - list.gain(next) > allowed.largest) {
            k--;
            continue;
        }
        path[k] = next;
        if (++k == path.size())
            return true;
    }
    return false;
}

} // namespace

ranks choose_widest(const subset_list& list, size_t count)
{
    ranks best = choose_quantiles(list, count), trial = best;
    int64_t reached = gaps_of(list, best).least, ceiling = list.gain(0) / int64_t(count - 1);
    while (reached < ceiling) {
        const int64_t gap = reached + (ceiling - reached + 1) / 2;
        if (step_down(list, gap, trial)) {
            best = trial;
            reached = gaps_of(list, best).least;
        } else {
            ceiling = gap - 1;
        }
    }
    return best;
}

// Evenness is the smallest gap divided by the largest. This is a branch-and-bound search over the
// smallest gap. A choice whose smallest gap lies in [low, high] can beat the best evenness so far
// only if all its gaps lie in [low, high / evenness], and `find_path` tests for that.
ranks choose_most_even(const subset_list& list, size_t count)
{
    ranks best = choose_widest(list, count), path = best;
    const auto widest = gaps_of(list, best);
    double evenness = widest.evenness();

    // Search breadth first. A depth-first search would improve the best result in very many tiny
    // steps.
    std::queue<std::pair<int64_t, int64_t>> ranges;
    if (widest.least > 0)
        ranges.push({1, widest.least});
    for (; !ranges.empty() && evenness < 1; ranges.pop()) {
        const auto [low, high] = ranges.front();
        const double ceiling = std::min<double>(high / evenness, list.gain(0) + 1);
        if (!find_path(list, {low, int64_t(std::ceil(ceiling)) - 1}, path))
            continue;
        const double found = gaps_of(list, path).evenness();
        const bool better = found > evenness;
        if (better) {
            evenness = found;
            best = path;
        }
        if (low < high) {
            const int64_t middle = low + (high - low) / 2;
            ranges.push({middle + 1, high});
            ranges.push({low, middle});
        } else if (better) {
            ranges.push({low, high});
        }
    }
    return best;
}

} // namespace gr::ris
