#pragma once

#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// Finds the nearest of 2^bits points, which are given in the order of their labels.
///
/// The labels' leading `ring_bits` sort the points into rings about a common centre. Only the
/// `candidates` rings whose radius is nearest a sample's are searched.
class nearest_point
{
public:
    explicit nearest_point(size_t bits, size_t ring_bits = 0, size_t candidates = 1);

    void set_points(const cfloat* points, cfloat centre = 0);

    void decide(const cfloat* samples, size_t count, uint32_t* labels) const;

    /// Max-log ratios, `bits` a sample, most significant first and positive for 1.
    void llrs(const cfloat* samples, size_t count, double noise_power, float* out) const;

    /// What the kernels read. Points, centre and radii are multiplied by `scale`.
    struct layout {
        size_t bits;
        size_t rings;
        size_t candidates;
        std::vector<cfloat> points;
        std::vector<float> radii;
        scratch<float> metrics;
        scratch<float> ring_metrics;
        cfloat centre = 0;
        float scale = 1;

        bool drops_rings() const { return candidates < rings; }
        size_t ring_size() const { return points.size() / rings; }
    };

private:
    layout d_layout;
};

} // namespace gr::ris::simd
