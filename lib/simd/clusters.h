// Ranking and clustering points in a plane.
#pragma once

#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// Points of the order of 1, each with a score and a cluster. Arrays fill pairs of vectors.
struct plane {
    void load(const std::vector<cfloat>& points);

    /// Sets every point's score.
    void reset_scores(float score);

    /// Takes each score to its least with the squared distance from point `from` or, if `summed`,
    /// adds the distance. That point drops out. Returns the first with the largest score.
    uint32_t score_from(uint32_t from, bool summed);

    /// Moves each point to the cluster of its nearest centroid, and its part of `sums` and `sizes`
    /// with it. A point whose cluster has no centroid is new. Returns whether any moved.
    bool reassign(const std::vector<cfloat>& centroids, cdouble* sums, uint32_t* sizes);

    /// Scores each point by its summed distance to the centroids of the other clusters.
    void score_by_others(const std::vector<cfloat>& centroids);

    size_t count = 0;
    std::vector<float> re, im, scores;
    std::vector<uint32_t> clusters;
};

/// The length of each of the `highs` vectors plus each of the `lows`, as [high][low]. Both lists
/// are [dimension][vector].
void pairwise_sum_norms(const cfloat* low, size_t lows, const cfloat* high, size_t highs,
                        size_t dimensions, float* out);

/// Writes the indices of non-negative `values`, from the largest down and the earlier of equals
/// first. `values` fills whole vectors.
void descending_order(const float* values, size_t count, uint32_t* order);

} // namespace gr::ris::simd
