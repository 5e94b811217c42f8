#include "simd/nearest.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/nearest.cc"
#include <hwy/foreach_target.h>

#include "simd/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

using layout = nearest_point::layout;

HWY_INLINE void load_scaled(const cfloat* from, size_t left, float scale, floats& re, floats& im)
{
    load_complex(df, from, left, re, im);
    re = hn::Mul(re, hn::Set(df, scale));
    im = hn::Mul(im, hn::Set(df, scale));
}

/// Keeps the lesser metric and its label. The earlier wins a tie, and NaN never wins.
HWY_INLINE void keep_least(floats metric, words label, floats& least, words& best)
{
    const auto less = hn::Lt(metric, least);
    least = hn::IfThenElse(less, metric, least);
    best = hn::IfThenElse(hn::RebindMask(du, less), label, best);
}

// Subtract first: at 80 dB the expanded form loses the difference in float32.
HWY_INLINE floats distance(floats re, floats im, cfloat point)
{
    return squared_norm(hn::Sub(re, hn::Set(df, point.real())),
                        hn::Sub(im, hn::Set(df, point.imag())));
}

HWY_INLINE words search_all(const layout& set, floats re, floats im)
{
    auto least = infinity(df);
    auto best = hn::Zero(du);
    for (uint32_t label = 0; label < set.points.size(); label++)
        keep_least(distance(re, im, set.points[label]), hn::Set(du, label), least, best);
    return best;
}

/// Searches the candidate rings. Each ring's row of `ring_metrics` is left as its radial distance
/// from the sample, or as infinity where it was searched.
HWY_INLINE words search_rings(const layout& set, floats re, floats im, floats& least)
{
    float* gaps = set.ring_metrics.get();
    const auto radius = hn::Sqrt(distance(re, im, set.centre));
    for (size_t ring = 0; ring < set.rings; ring++)
        store_row(df, hn::AbsDiff(radius, hn::Set(df, set.radii[ring])), gaps, ring);

    const auto* parts = reinterpret_cast<const float*>(set.points.data());
    const uint32_t ring_size = set.ring_size();
    auto best = hn::Zero(du);
    least = infinity(df);
    for (size_t round = 0; round < set.candidates; round++) {
        auto least_gap = infinity(df);
        auto first = hn::Zero(du);
        for (uint32_t ring = 0; ring < set.rings; ring++)
            keep_least(load_row(df, gaps, ring), hn::Set(du, ring * ring_size), least_gap, first);
        for (uint32_t ring = 0; ring < set.rings; ring++) {
            const auto taken = hn::RebindMask(df, hn::Eq(first, hn::Set(du, ring * ring_size)));
            store_row(df, hn::IfThenElse(taken, infinity(df), load_row(df, gaps, ring)), gaps,
                      ring);
        }
        for (uint32_t step = 0; step < ring_size; step++) {
            const auto label = hn::Add(first, hn::Set(du, step));
            const auto at = hn::BitCast(di, hn::Add(label, label));
            keep_least(squared_norm(hn::Sub(re, hn::GatherIndex(df, parts, at)),
                                    hn::Sub(im, hn::GatherIndex(df, parts + 1, at))),
                       label, least, best);
        }
    }
    return best;
}

/// The points of a ring that was dropped count as the winner's distance plus the ring's own. So
/// the ratios keep the decision's signs, and are small where a ring was only just dropped.
HWY_INLINE void replace_dropped_metrics(const layout& set, floats re, floats im)
{
    floats least;
    search_rings(set, re, im, least);
    const size_t ring_size = set.ring_size();
    for (size_t ring = 0; ring < set.rings; ring++) {
        const auto gap = load_row(df, set.ring_metrics.get(), ring);
        const auto searched = hn::Eq(gap, infinity(df));
        // The margin keeps a sign where the gap is lost in rounding.
        const auto stand_in = hn::MulAdd(gap, gap, hn::Mul(least, hn::Set(df, 1 + 0x1p-20f)));
        for (size_t label = ring * ring_size; label < (ring + 1) * ring_size; label++)
            store_row(df,
                      hn::IfThenElse(searched, load_row(df, set.metrics.get(), label), stand_in),
                      set.metrics.get(), label);
    }
}

void nearest_labels(const layout& set, const cfloat* samples, size_t count, uint32_t* labels)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im, least;
        load_scaled(samples + i, count - i, set.scale, re, im);
        store_some(du,
                   set.drops_rings() ? search_rings(set, re, im, least) : search_all(set, re, im),
                   count - i, labels + i);
    }
}

void nearest_llrs(const layout& set, const cfloat* samples, size_t count, float factor, float* out)
{
    float* metrics = set.metrics.get();
    const cfloat* points = set.points.data();
    const size_t labels = set.points.size();
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_scaled(samples + i, count - i, set.scale, re, im);
        for (size_t label = 0; label < labels; label++)
            store_row(df, distance(re, im, points[label]), metrics, label);
        if (set.drops_rings())
            replace_dropped_metrics(set, re, im);
        store_llrs(df, metrics, set.bits, factor, count - i, set.bits, out + i * set.bits);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(nearest_labels);
HWY_EXPORT(nearest_llrs);

nearest_point::nearest_point(size_t bits, size_t ring_bits, size_t candidates)
    : d_layout{bits,
               size_t(1) << ring_bits,
               candidates,
               std::vector<cfloat>(1 << bits),
               std::vector<float>(1 << ring_bits),
               scratch<float>(1 << bits),
               scratch<float>(1 << ring_bits)}
{
}

void nearest_point::set_points(const cfloat* points, cfloat centre)
{
    auto& set = d_layout;
    set.scale = unit_scale(points, set.points.size());
    set.centre = centre * set.scale;
    for (size_t label = 0; label < set.points.size(); label++)
        set.points[label] = points[label] * set.scale;
    if (set.drops_rings())
        for (size_t ring = 0; ring < set.rings; ring++)
            set.radii[ring] = std::abs(set.points[ring * set.ring_size()] - set.centre);
}

void nearest_point::decide(const cfloat* samples, size_t count, uint32_t* labels) const
{
    HWY_DYNAMIC_DISPATCH(nearest_labels)(d_layout, samples, count, labels);
}

void nearest_point::llrs(const cfloat* samples, size_t count, double noise_power, float* out) const
{
    const float factor = llr_factor(noise_power, d_layout.scale);
    HWY_DYNAMIC_DISPATCH(nearest_llrs)(d_layout, samples, count, factor, out);
}

} // namespace gr::ris::simd
#endif
