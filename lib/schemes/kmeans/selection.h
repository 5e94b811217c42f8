#pragma once

#include "simd/clusters.h"

namespace gr::ris {

/// What one frame's design went through.
struct kmeans_picture {
    std::vector<cfloat> candidates; ///< As received, by falling gain.
    std::vector<uint32_t> clusters; ///< Each candidate's, if they were clustered.
    std::vector<cfloat> chosen;     ///< In the order of their labels.
};

/// Ways to choose 2^bits distinct points from at least as many, of the order of 1. Each leaves
/// their indices in `chosen`, and makes its random choices from `words`.
class selection
{
public:
    explicit selection(size_t bits) : chosen(size_t(1) << bits) {}

    /// Clusters them by K-means, and takes from each cluster the point with the largest summed
    /// distance to the other centroids.
    void from_clusters(const std::vector<cfloat>& points, uint32_t word);

    /// From point `first` on, adds the one with the largest summed distance to those chosen.
    void by_summed_distance(const std::vector<cfloat>& points, uint32_t first);

    void at_random(size_t count, const uint32_t* words);

    /// Reorders `chosen` from a random start, so that each is followed by its nearest neighbour
    /// among the rest.
    void chain(const std::vector<cfloat>& points, uint32_t word);

    /// After `from_clusters`.
    uint32_t cluster_of(size_t point) const { return d_plane.clusters[point]; }

    std::vector<uint32_t> chosen;

private:
    void add_farthest(const std::vector<cfloat>& points, uint32_t first, bool summed);
    void cluster(const std::vector<cfloat>& points);
    void fill_empty_clusters(const std::vector<cfloat>& points);

    simd::plane d_plane;
    std::vector<cfloat> d_centroids;
    std::vector<cdouble> d_sums;
    std::vector<uint32_t> d_sizes, d_before;
    std::vector<uint64_t> d_best;
};

} // namespace gr::ris
