#include "schemes/kmeans/selection.h"

#include <numeric>
#include <utility>

namespace gr::ris {
namespace {

/// Limits the K-means iterations. A few hundred candidates converge in about ten, but a million can
/// keep changing slightly for thousands.
constexpr size_t max_rounds = 100;

/// Packs a non-negative value and an index into one integer that sorts by value and then by index.
/// Taking the minimum or maximum of such keys needs no branch.
uint64_t key_of(float value, uint32_t index)
{
    uint32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return uint64_t(bits) << 32 | index;
}

/// Maps a random 32-bit word to an index below `count`.
uint32_t random_index(uint32_t word, size_t count)
{
    return uint64_t(word) * count >> 32;
}

} // namespace

void selection::add_farthest(const std::vector<cfloat>& points, uint32_t first, bool summed)
{
    d_plane.load(points);
    d_plane.reset_scores(summed ? 0 : HUGE_VALF);
    chosen[0] = first;
    for (size_t k = 1; k < chosen.size(); k++)
        chosen[k] = d_plane.score_from(chosen[k - 1], summed);
}

void selection::by_summed_distance(const std::vector<cfloat>& points, uint32_t first)
{
    add_farthest(points, first, true);
}

void selection::from_clusters(const std::vector<cfloat>& points, uint32_t word)
{
    add_farthest(points, random_index(word, points.size()), false);
    cluster(points);

    d_plane.score_by_others(d_centroids);
    d_best.assign(chosen.size(), 0);
    for (uint32_t i = 0; i < points.size(); i++) {
        auto& best = d_best[d_plane.clusters[i]];
        best = std::max(best, key_of(d_plane.scores[i], ~i));
    }
    for (size_t k = 0; k < chosen.size(); k++)
        chosen[k] = ~uint32_t(d_best[k]);
}

void selection::cluster(const std::vector<cfloat>& points)
{
    const size_t count = chosen.size();
    d_centroids.resize(count);
    for (size_t k = 0; k < count; k++)
        d_centroids[k] = points[chosen[k]];

    std::fill(d_plane.clusters.begin(), d_plane.clusters.end(), count);
    d_sums.assign(count, 0);
    d_sizes.assign(count, 0);
    d_before.clear();
    for (size_t iteration = 0; iteration < max_rounds; iteration++) {
        if (!d_plane.reassign(d_centroids, d_sums.data(), d_sizes.data()))
            return;
        const bool refilled = std::count(d_sizes.begin(), d_sizes.end(), 0) > 0;
        if (refilled)
            fill_empty_clusters(points);
        for (size_t k = 0; k < count; k++)
            d_centroids[k] = cfloat(d_sums[k] / double(d_sizes[k]));
        // If many points coincide, every iteration empties and refills the same clusters. Stop when
        // the assignment repeats.
        if (refilled && std::exchange(d_before, d_plane.clusters) == d_plane.clusters)
            return;
    }
}

/// Moves into each empty cluster the point that is farthest from its current centroid. A point that
/// is alone in its cluster is never moved.
void selection::fill_empty_clusters(const std::vector<cfloat>& points)
{
    auto& clusters = d_plane.clusters;
    auto& scores = d_plane.scores;
    for (uint32_t empty = 0; empty < d_sizes.size(); empty++) {
        if (d_sizes[empty] > 0)
            continue;
        for (size_t i = 0; i < points.size(); i++)
            scores[i] =
                d_sizes[clusters[i]] > 1 ? std::norm(points[i] - d_centroids[clusters[i]]) : -1;
        const size_t i =
            std::max_element(scores.begin(), scores.begin() + points.size()) - scores.begin();
        d_sums[clusters[i]] -= points[i];
        d_sizes[clusters[i]]--;
        clusters[i] = empty;
        d_sums[empty] = points[i];
        d_sizes[empty] = 1;
    }
}

void selection::at_random(size_t count, const uint32_t* words)
{
    d_before.resize(count);
    std::iota(d_before.begin(), d_before.end(), 0);
    for (size_t k = 0; k < chosen.size(); k++)
        chosen[k] =
            std::exchange(d_before[k + random_index(words[k], count - k)], uint32_t(d_before[k]));
}

void selection::chain(const std::vector<cfloat>& points, uint32_t word)
{
    std::swap(chosen[0], chosen[random_index(word, chosen.size())]);
    for (size_t next = 1; next < chosen.size(); next++) {
        const cfloat last = points[chosen[next - 1]];
        uint64_t nearest = UINT64_MAX;
        for (size_t k = next; k < chosen.size(); k++)
            nearest = std::min(nearest, key_of(std::norm(points[chosen[k]] - last), k));
        std::swap(chosen[next], chosen[uint32_t(nearest)]);
    }
}

} // namespace gr::ris
