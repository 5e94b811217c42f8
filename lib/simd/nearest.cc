#include "simd/nearest.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/nearest.cc"
#include <hwy/foreach_target.h>

#include "simd/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

using layout = nearest_point::layout;

/// Holds one received symbol per lane, where a symbol is a single sample.
struct single_samples {
    floats re, im;

    HWY_INLINE single_samples(const layout& set, const cfloat* const* received, size_t first,
                              size_t remaining)
    {
        load_complex(df, received[0] + first, remaining, re, im);
        re = hn::Mul(re, hn::Set(df, set.scale));
        im = hn::Mul(im, hn::Set(df, set.scale));
    }

    HWY_INLINE floats distance(const cfloat* points, size_t label) const
    {
        return squared_distance(re, im, points[label]);
    }
};

/// Holds one received symbol per lane, where a symbol spans several slots or receivers.
struct several_samples {
    float* rows;
    size_t size;

    HWY_INLINE several_samples(const layout& set, const cfloat* const* received, size_t first,
                               size_t remaining)
    {
        const size_t lanes = hn::Lanes(df);
        rows = set.samples.get();
        size = set.point_size();
        for (size_t i = 0; i < size; i++) {
            const cfloat* from =
                received[i % set.receivers] + first * set.slots + i / set.receivers;
            for (size_t lane = 0; lane < lanes; lane++) {
                const cfloat sample = lane < remaining ? from[lane * set.slots] * set.scale : 0;
                rows[2 * i * lanes + lane] = sample.real();
                rows[(2 * i + 1) * lanes + lane] = sample.imag();
            }
        }
    }

    HWY_INLINE floats distance(const cfloat* points, size_t label) const
    {
        auto sum = hn::Zero(df);
        for (size_t i = 0; i < size; i++)
            sum = hn::Add(sum,
                          squared_distance(load_row(df, rows, 2 * i), load_row(df, rows, 2 * i + 1),
                                           points[label * size + i]));
        return sum;
    }
};

template <class Samples>
HWY_INLINE words search_all(const layout& set, const Samples& samples)
{
    auto least = infinity(df);
    auto best = hn::Zero(du);
    for (uint32_t label = 0; label < set.labels(); label++)
        keep_least(samples.distance(set.points.data(), label), hn::Set(du, label), least, best);
    return best;
}

/// Searches the rings closest to each sample, and returns the best label. Afterwards `ring_metrics`
/// holds infinity for each ring that was searched, and the radial distance to the sample for the
/// others.
HWY_INLINE words search_rings(const layout& set, floats re, floats im, floats& least)
{
    float* gaps = set.ring_metrics.get();
    const auto radius = hn::Sqrt(squared_distance(re, im, set.centre));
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

/// Replaces the metrics of the rings that two-stage detection skips. Each point of such a ring gets
/// the winner's metric plus the squared radial distance from the sample to the ring. The LLRs then
/// agree in sign with the hard decision, and are small when a ring was only narrowly skipped.
HWY_INLINE void replace_dropped_metrics(const layout& set, floats re, floats im)
{
    floats least;
    search_rings(set, re, im, least);
    const size_t ring_size = set.ring_size();
    for (size_t ring = 0; ring < set.rings; ring++) {
        const auto gap = load_row(df, set.ring_metrics.get(), ring);
        const auto searched = hn::Eq(gap, infinity(df));
        // The factor just above 1 keeps the winner ahead even if the gap is lost in rounding.
        const auto substitute = hn::MulAdd(gap, gap, hn::Mul(least, hn::Set(df, 1 + 0x1p-20f)));
        for (size_t label = ring * ring_size; label < (ring + 1) * ring_size; label++)
            store_row(df,
                      hn::IfThenElse(searched, load_row(df, set.metrics.get(), label), substitute),
                      set.metrics.get(), label);
    }
}

/// Calls `use(samples, i)` for each vector of symbols, starting at symbol `first`. `i` is the index
/// of the vector's first symbol.
template <class Samples, class Use>
HWY_INLINE void each_vector(const layout& set, const cfloat* const* received, size_t count, Use use,
                            size_t first = 0)
{
    for (size_t i = first; i < count; i += hn::Lanes(df))
        use(Samples(set, received, i, count - i), i);
}

/// The fast path for a full search with one sample per symbol. It detects two vectors at a time,
/// and returns how many symbols it handled. The caller detects the rest.
HWY_INLINE size_t search_pairs(const layout& set, const cfloat* const* received, size_t count,
                               uint32_t* labels)
{
    const size_t lanes = hn::Lanes(df), whole = count - count % (2 * lanes);
    const cfloat* points = set.points.data();
    for (size_t i = 0; i < whole; i += 2 * lanes) {
        const single_samples one(set, received, i, lanes), other(set, received, i + lanes, lanes);
        words first, second;
        least_of_both(
            set.labels(), [&](size_t k) HWY_ATTR { return one.distance(points, k); },
            [&](size_t k) HWY_ATTR { return other.distance(points, k); }, first, second);
        hn::StoreU(first, du, labels + i);
        hn::StoreU(second, du, labels + i + lanes);
    }
    return whole;
}

/// The fast path for collinear points, which must all fit in one SIMD vector. It finds each
/// sample's decision interval by bisection, and returns how many symbols it handled.
HWY_INLINE size_t slice_along_line(const layout& set, const cfloat* const* received, size_t count,
                                   uint32_t* labels)
{
    const size_t lanes = hn::Lanes(df), whole = count - count % lanes;
    const auto lows = hn::LoadU(df, set.line->lows), highs = hn::LoadU(df, set.line->highs);
    const auto ordered_labels = hn::BitCast(df, hn::LoadU(du, set.line->labels));
    const auto look_up = [](floats table, words index) HWY_ATTR {
        return hn::TableLookupLanes(table, hn::IndicesFromVec(df, index));
    };
    const cfloat turn = set.line->turn * set.scale, *samples = received[0];
    const auto cosine = hn::Set(df, turn.real()), sine = hn::Set(df, turn.imag());
    const auto height = hn::Set(df, set.line->height);
    const auto middle = hn::Set(du, set.labels() / 2);
    for (size_t i = 0, bits = set.bits; i < whole; i += lanes) {
        floats re, im;
        load_complex(df, samples + i, lanes, re, im);
        const auto along = hn::MulSub(re, cosine, hn::Mul(im, sine));
        const auto across = hn::MulAdd(re, sine, hn::MulSub(im, cosine, height));
        auto k = hn::Zero(du), step = middle;
        for (size_t bit = 0; bit < bits; bit++, step = hn::ShiftRight<1>(step)) {
            const auto next = hn::Add(k, step);
            k = hn::IfThenElse(hn::RebindMask(du, hn::Gt(along, look_up(lows, next))), next, k);
        }
        const auto sure =
            hn::And(hn::And(hn::Gt(along, look_up(lows, k)), hn::Lt(along, look_up(highs, k))),
                    hn::Lt(hn::Abs(across), hn::Set(df, line::reach)));
        hn::StoreU(HWY_LIKELY(hn::AllTrue(df, sure))
                       ? hn::BitCast(du, look_up(ordered_labels, k))
                       : search_all(set, single_samples(set, received, i, lanes)),
                   du, labels + i);
    }
    return whole;
}

void nearest_labels(const layout& set, const cfloat* const* received, size_t count,
                    uint32_t* labels)
{
    const auto by_all = [&](const auto& samples, size_t i) HWY_ATTR {
        store_some(du, search_all(set, samples), count - i, labels + i);
    };
    const auto by_rings = [&](const single_samples& samples, size_t i) HWY_ATTR {
        floats least;
        store_some(du, search_rings(set, samples.re, samples.im, least), count - i, labels + i);
    };
    if (set.point_size() > 1)
        each_vector<several_samples>(set, received, count, by_all);
    else if (set.drops_rings())
        each_vector<single_samples>(set, received, count, by_rings);
    else if (set.line && set.labels() <= hn::Lanes(df))
        each_vector<single_samples>(set, received, count, by_all,
                                    slice_along_line(set, received, count, labels));
    else
        each_vector<single_samples>(set, received, count, by_all,
                                    search_pairs(set, received, count, labels));
}

void nearest_llrs(const layout& set, const cfloat* const* received, size_t count, float factor,
                  float* out)
{
    float* metrics = set.metrics.get();
    const cfloat* points = set.points.data();
    const size_t labels = set.labels();
    const auto write_llrs = [&](const auto& samples, size_t i) HWY_ATTR {
        for (size_t label = 0; label < labels; label++)
            store_row(df, samples.distance(points, label), metrics, label);
        if constexpr (std::is_same_v<decltype(samples), const single_samples&>)
            if (set.drops_rings())
                replace_dropped_metrics(set, samples.re, samples.im);
        store_llrs(df, metrics, set.bits, factor, count - i, set.bits, out + i * set.bits);
    };
    if (set.point_size() > 1)
        each_vector<several_samples>(set, received, count, write_llrs);
    else
        each_vector<single_samples>(set, received, count, write_llrs);
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(nearest_labels);
HWY_EXPORT(nearest_llrs);

nearest_point::nearest_point(size_t bits, size_t slots, size_t receivers)
    : d_layout{bits,
               slots,
               receivers,
               std::vector<cfloat>(slots * receivers << bits),
               scratch<float>(2 * slots * receivers),
               scratch<float>(1 << bits)}
{
}

void nearest_point::use_rings(size_t ring_bits, size_t candidates)
{
    d_layout.rings = size_t(1) << ring_bits;
    d_layout.candidates = candidates;
    d_layout.radii.resize(d_layout.rings);
    d_layout.ring_metrics = scratch<float>(d_layout.rings);
}

void nearest_point::set_points(const cfloat* points, cfloat centre)
{
    auto& set = d_layout;
    set.scale = unit_scale(points, set.points.size());
    set.centre = centre * set.scale;
    for (size_t i = 0; i < set.points.size(); i++)
        set.points[i] = points[i] * set.scale;
    if (set.point_size() == 1)
        set.line = line::through(set.points);
    if (set.drops_rings())
        for (size_t ring = 0; ring < set.rings; ring++)
            set.radii[ring] = std::abs(set.points[ring * set.ring_size()] - set.centre);
}

void nearest_point::set_products(const cfloat* responses, const std::vector<cfloat>& symbols,
                                 cfloat centre)
{
    auto& points = d_layout.points;
    for (auto point = points.begin(); point != points.end(); responses += d_layout.receivers)
        for (const cfloat symbol : symbols)
            for (size_t r = 0; r < d_layout.receivers; r++)
                *point++ = responses[r] * symbol;
    set_points(points.data(), centre);
}

void nearest_point::decide(const cfloat* const* received, size_t count, uint32_t* labels) const
{
    HWY_DYNAMIC_DISPATCH(nearest_labels)(d_layout, received, count, labels);
}

void nearest_point::llrs(const cfloat* const* received, size_t count, double noise_power,
                         float* out) const
{
    const float factor = llr_factor(noise_power, d_layout.scale);
    HWY_DYNAMIC_DISPATCH(nearest_llrs)(d_layout, received, count, factor, out);
}

} // namespace gr::ris::simd
#endif
