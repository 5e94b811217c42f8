#include "schemes/kmeans/selection.h"

#include "simd/products.h"

#include <functional>
#include <numeric>
#include <utility>

namespace gr::ris {
namespace {

/// A few hundred candidates settle in about ten rounds. Millions can creep on for thousands.
constexpr size_t most_rounds = 100;

uint32_t pick(uint32_t word, size_t count)
{
    return uint64_t(word) * count >> 32;
}

} // namespace

template <class Merge>
void selection::add_farthest(const std::vector<cfloat>& points, uint32_t first, float start,
                             Merge merge)
{
    d_scores.assign(points.size(), start);
    d_distances.resize(points.size());
    chosen[0] = first;
    for (size_t k = 1; k < chosen.size(); k++) {
        simd::distances(points.data(), points.size(), points[chosen[k - 1]], d_distances.data());
        std::transform(d_scores.begin(), d_scores.end(), d_distances.begin(), d_scores.begin(),
                       merge);
        d_scores[chosen[k - 1]] = -HUGE_VALF;
        chosen[k] = std::max_element(d_scores.begin(), d_scores.end()) - d_scores.begin();
    }
}

void selection::by_summed_distance(const std::vector<cfloat>& points)
{
    add_farthest(points, 0, 0, std::plus());
}

void selection::from_clusters(const std::vector<cfloat>& points, uint32_t word)
{
    add_farthest(points, pick(word, points.size()), HUGE_VALF,
                 [](float a, float b) { return std::min(a, b); });
    cluster(points);

    d_scores.assign(points.size(), 0);
    for (uint32_t k = 0; k < chosen.size(); k++) {
        simd::distances(points.data(), points.size(), d_centroids[k], d_distances.data());
        for (size_t i = 0; i < points.size(); i++)
            d_scores[i] += d_distances[i] * (clusters[i] != k);
    }
    for (size_t i = points.size(); i-- > 0;)
        chosen[clusters[i]] = i;
    for (size_t i = 0; i < points.size(); i++)
        if (auto& best = chosen[clusters[i]]; d_scores[i] > d_scores[best])
            best = i;
}

void selection::cluster(const std::vector<cfloat>& points)
{
    const size_t count = chosen.size();
    const cfloat* samples = points.data();
    d_centroids.resize(count);
    for (size_t k = 0; k < count; k++)
        d_centroids[k] = points[chosen[k]];

    clusters.assign(points.size(), count);
    d_before.resize(points.size());
    for (size_t round = 0; round < most_rounds; round++) {
        clusters.swap(d_before);
        d_nearest.set_points(d_centroids.data());
        d_nearest.decide(&samples, points.size(), clusters.data());
        if (clusters == d_before)
            return;

        d_sums.assign(count, 0);
        d_sizes.assign(count, 0);
        for (size_t i = 0; i < points.size(); i++) {
            d_sums[clusters[i]] += points[i];
            d_sizes[clusters[i]]++;
        }
        fill_empty_clusters(points);
        for (size_t k = 0; k < count; k++)
            d_centroids[k] = cfloat(d_sums[k] / double(d_sizes[k]));
        if (clusters == d_before)
            return;
    }
}

/// Each takes the point that lies farthest from its centroid, of those that are not alone.
void selection::fill_empty_clusters(const std::vector<cfloat>& points)
{
    for (uint32_t empty = 0; empty < d_sizes.size(); empty++) {
        if (d_sizes[empty] > 0)
            continue;
        for (size_t i = 0; i < points.size(); i++)
            d_scores[i] =
                d_sizes[clusters[i]] > 1 ? std::norm(points[i] - d_centroids[clusters[i]]) : -1;
        const size_t i = std::max_element(d_scores.begin(), d_scores.end()) - d_scores.begin();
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
        chosen[k] = std::exchange(d_before[k + pick(words[k], count - k)], uint32_t(d_before[k]));
}

void selection::chain(const std::vector<cfloat>& points, uint32_t word)
{
    std::swap(chosen[0], chosen[pick(word, chosen.size())]);
    for (auto next = chosen.begin() + 1; next != chosen.end(); ++next) {
        const cfloat last = points[next[-1]];
        std::iter_swap(next, std::min_element(next, chosen.end(), [&](uint32_t a, uint32_t b) {
                           return std::norm(points[a] - last) < std::norm(points[b] - last);
                       }));
    }
}

} // namespace gr::ris
