#pragma once

#include "simd/clusters.h"

namespace gr::ris {

/// The intermediate results of one frame's design, for plots.
struct kmeans_picture {
    std::vector<cfloat> candidates; ///< Every candidate's received point, by descending gain.
    /// Each candidate's cluster. It is empty unless K-means was used.
    std::vector<uint32_t> clusters;
    std::vector<cfloat> chosen; ///< The chosen points, indexed by label.
};

/// Algorithms that choose 2^bits distinct constellation points from a list of candidates. The list
/// must have at least that many points, scaled to a magnitude near 1. Each method stores the chosen
/// indices in `chosen`, and takes its randomness from the random words that it is passed.
class selection
{
public:
    explicit selection(size_t bits) : chosen(size_t(1) << bits) {}

    /// Clusters the points by K-means. From each cluster it chooses the point with the largest
    /// summed distance to the other clusters' centroids.
    void from_clusters(const std::vector<cfloat>& points, uint32_t word);

    /// Starts with point `first`, and repeatedly adds the point with the largest summed distance to
    /// those already chosen.
    void by_summed_distance(const std::vector<cfloat>& points, uint32_t first);

    void at_random(size_t count, const uint32_t* words);

    /// Reorders `chosen` into a chain for Gray labelling. The chain starts at a random point, and
    /// each point is followed by its nearest remaining neighbour.
    void chain(const std::vector<cfloat>& points, uint32_t word);

    /// Returns a point's cluster. It is valid only after `from_clusters`.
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
