// SIMD kernels for sorting and K-means clustering of points in the complex plane.
#pragma once

#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// Holds points of magnitude near 1, each with a score and a cluster number. The arrays are padded
/// to a multiple of two SIMD vectors.
struct plane {
    void load(const std::vector<cfloat>& points);

    /// Sets every point's score.
    void reset_scores(float score);

    /// Performs one step of farthest-point selection, and returns the first point with the highest
    /// score. If `summed` is set, each point's distance from point `from` is added to its score.
    /// Otherwise the score becomes the smaller of itself and the square of that distance. Point
    /// `from` is excluded from then on.
    uint32_t score_from(uint32_t from, bool summed);

    /// Assigns each point to its nearest centroid, and updates each cluster's sum of points and
    /// size to match. A cluster number beyond the last centroid marks a point that is not yet
    /// assigned. Returns whether any point changed cluster.
    bool reassign(const std::vector<cfloat>& centroids, cdouble* sums, uint32_t* sizes);

    /// Sets each point's score to its summed distance to the centroids of the other clusters.
    void score_by_others(const std::vector<cfloat>& centroids);

    size_t count = 0;
    std::vector<float> re, im, scores;
    std::vector<uint32_t> clusters;
};

/// Computes the Euclidean norm of high[j] + low[i] for every pair of complex vectors from the two
/// lists, and writes it to out[j][i]. Both lists are indexed as [dimension][vector].
void pairwise_sum_norms(const cfloat* low, size_t lows, const cfloat* high, size_t highs,
                        size_t dimensions, float* out);

/// Writes the indices that sort the non-negative `values` in descending order. Equal values keep
/// their order. `values` must be padded to a whole number of SIMD vectors.
void descending_order(const float* values, size_t count, uint32_t* order);

} // namespace gr::ris::simd
