#pragma once

#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// Finds the nearest of 2^bits points, each of which has a value for every slot and receiver.
class nearest_point
{
public:
    explicit nearest_point(size_t bits, size_t slots = 1, size_t receivers = 1);

    /// For points of one value, whose labels' leading `ring_bits` sort them into rings about a
    /// common centre: search only the `candidates` rings whose radius is nearest a sample's.
    void use_rings(size_t ring_bits, size_t candidates);

    /// `points` is [label][slot][receiver].
    void set_points(const cfloat* points, cfloat centre = 0);

    /// `received` has one array a receiver, with the slots of `count` symbols.
    void decide(const cfloat* const* received, size_t count, uint32_t* labels) const;

    /// Max-log ratios, `bits` a symbol, most significant first and positive for 1.
    void llrs(const cfloat* const* received, size_t count, double noise_power, float* out) const;

    /// What the kernels read. Points, centre and radii are multiplied by `scale`.
    struct layout {
        size_t bits;
        size_t slots;
        size_t receivers;
        std::vector<cfloat> points;
        scratch<float> samples;
        scratch<float> metrics;
        size_t rings = 1;
        size_t candidates = 1;
        std::vector<float> radii = {};
        scratch<float> ring_metrics = scratch<float>(1);
        cfloat centre = 0;
        float scale = 1;

        size_t labels() const { return size_t(1) << bits; }
        size_t point_size() const { return slots * receivers; }
        bool drops_rings() const { return candidates < rings; }
        size_t ring_size() const { return labels() / rings; }
    };

private:
    layout d_layout;
};

} // namespace gr::ris::simd
