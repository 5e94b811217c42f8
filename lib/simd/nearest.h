#pragma once

#include "simd/line.h"
#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// A minimum-distance detector for 2^bits points. Each point has one complex value per slot and
/// receiver.
class nearest_point
{
public:
    explicit nearest_point(size_t bits, size_t slots = 1, size_t receivers = 1);

    /// Enables two-stage detection, for points that are a single complex value. The leading
    /// `ring_bits` of a label select one of several concentric rings, and only the `candidates`
    /// rings whose radius is closest to the sample's are searched.
    void use_rings(size_t ring_bits, size_t candidates);

    /// Sets the points, which are indexed as [label][slot][receiver]. `centre` is the rings'
    /// centre.
    void set_points(const cfloat* points, cfloat centre = 0);

    /// Sets the points to every product of a pattern's channel response and one of `symbols`. The
    /// pattern's number forms the high bits of a label, and the symbol's index forms the low bits.
    /// `responses` is indexed as [pattern][receiver].
    void set_products(const cfloat* responses, const std::vector<cfloat>& symbols,
                      cfloat centre = 0);

    /// Makes hard decisions. `received` has one array per receiver, with the slots of `count`
    /// symbols.
    void decide(const cfloat* const* received, size_t count, uint32_t* labels) const;

    /// Writes `bits` max-log LLRs per symbol, most significant bit first. A positive LLR means 1.
    void llrs(const cfloat* const* received, size_t count, double noise_power, float* out) const;

    /// The data that the SIMD kernels read. The points, centre and radii are multiplied by `scale`.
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
        std::optional<simd::line> line = {};

        size_t labels() const { return size_t(1) << bits; }
        size_t point_size() const { return slots * receivers; }
        bool drops_rings() const { return candidates < rings; }
        size_t ring_size() const { return labels() / rings; }
    };

private:
    layout d_layout;
};

} // namespace gr::ris::simd
