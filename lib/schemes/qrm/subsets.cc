#include "schemes/qrm/subsets.h"

#include <algorithm>
#include <cmath>
#include <numeric>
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
    // Gallop first: the searches mostly end close to where they start.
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
        const int64_t target = list.gain(0) * int64_t(count - k) / int64_t(count);
        size_t below = list.first_at_most(target), after_above = below;
        while (used.count(below))
            below++;
        while (after_above > 0 && used.count(after_above - 1))
            after_above--;
        const bool take_above =
            below == list.size() ||
            (after_above > 0 && list.gain(after_above - 1) - target <= target - list.gain(below));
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

/// Fills `chosen` from the top with the shortest steps of at least `gap`, if they fit.
bool step_down(const subset_list& list, int64_t gap, ranks& chosen)
{
    for (size_t k = 1; k < chosen.size(); k++) {
        chosen[k] = list.first_at_most(list.gain(chosen[k - 1]) - gap, chosen[k - 1] + 1);
        if (chosen[k] == list.size())
            return false;
    }
    return true;
}

/// Branch and bound over the least gap. A set whose least gap lies in [low, high] can only beat
/// the best so far if all of its gaps lie in [low, high / evenness], and whether any set does so
/// is a search for a path down the list.
class even_search
{
public:
    even_search(const subset_list& list, const ranks& start)
        : d_list(list), d_best(start), d_path(start), d_reached(start.size(), ranks{0})
    {
        const auto gaps = gaps_of(list, start);
        d_evenness = gaps.evenness();
        search(1, gaps.least);
    }

    const ranks& best() const { return d_best; }

private:
    void search(int64_t low, int64_t high)
    {
        while (low <= high && d_evenness < 1) {
            const double ceiling = std::min<double>(high / d_evenness, d_list.gain(0) + 1);
            if (!find_path({low, int64_t(std::ceil(ceiling)) - 1}))
                return;
            const auto gaps = gaps_of(d_list, d_path);
            if (gaps.evenness() > d_evenness) {
                d_evenness = gaps.evenness();
                d_best = d_path;
            } else if (low == high) {
                return;
            }
            if (low < high) {
                // A cut at this path's least gap rules the path out of both halves.
                const int64_t middle = low + (high - low) / 2;
                const int64_t cut = gaps.least < high ? std::max(gaps.least, middle) : middle;
                search(cut + 1, high);
                high = cut;
            }
        }
    }

    bool find_path(gap_range allowed)
    {
        const size_t steps = d_path.size() - 1;
        for (size_t k = 1; k <= steps; k++) {
            const int64_t room_needed = int64_t(steps - k) * allowed.least;
            d_reached[k].clear();
            size_t next = 0;
            for (const size_t from : d_reached[k - 1]) {
                const int64_t floor = std::max(d_list.gain(from) - allowed.largest, room_needed);
                next = d_list.first_at_most(d_list.gain(from) - allowed.least, next);
                for (; next < d_list.size() && d_list.gain(next) >= floor; next++)
                    d_reached[k].push_back(next);
            }
            if (d_reached[k].empty())
                return false;
        }
        d_path[steps] = d_reached[steps].back();
        for (size_t k = steps - 1; k > 0; k--) {
            const int64_t highest = d_list.gain(d_path[k + 1]) + allowed.largest;
            d_path[k] = *std::partition_point(d_reached[k].begin(), d_reached[k].end(),
                                              [&](size_t r) { return d_list.gain(r) > highest; });
        }
        return true;
    }

    const subset_list& d_list;
    ranks d_best, d_path;
    std::vector<ranks> d_reached; ///< Where k allowed steps from the top can end.
    double d_evenness;
};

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

ranks choose_most_even(const subset_list& list, size_t count)
{
    // The widest set bounds the least gap, and is a good first guess.
    return even_search(list, choose_widest(list, count)).best();
}

} // namespace gr::ris
