// From metrics to decisions, one symbol a lane. Highway includes this once for each instruction
// set.
#if defined(RIS_METRICS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RIS_METRICS_INL_H
#undef RIS_METRICS_INL_H
#else
#define RIS_METRICS_INL_H
#endif

#include "simd/lanes-inl.h"
#include "simd/metrics.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

HWY_INLINE floats infinity()
{
    return hn::Set(df, HUGE_VALF);
}

HWY_INLINE floats load_row(const float* rows, size_t row)
{
    return hn::Load(df, rows + row * hn::Lanes(df));
}

HWY_INLINE void store_row(floats values, float* rows, size_t row)
{
    hn::Store(values, df, rows + row * hn::Lanes(df));
}

HWY_INLINE void load_scaled(const cfloat* from, size_t left, float scale, floats& re, floats& im)
{
    load_complex(from, left, re, im);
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

/// Writes one bit's ratio for up to `left` symbols, `stride` apart, from the least metrics with
/// that bit 0 and 1. A sample that is not finite tells nothing, and gives 0.
HWY_INLINE void store_llr(floats zero, floats one, float factor, size_t left, size_t stride,
                          float* out)
{
    const auto llr = hn::Mul(hn::Sub(zero, one), hn::Set(df, factor));
    const auto bound = hn::Set(df, largest_llr);
    HWY_ALIGN float lanes[max_lanes];
    hn::Store(hn::IfThenZeroElse(hn::IsNaN(llr), hn::Clamp(llr, hn::Neg(bound), bound)), df, lanes);
    for (size_t lane = 0; lane < std::min(left, hn::Lanes(df)); lane++)
        out[lane * stride] = lanes[lane];
}

/// Writes the max-log ratios of all `bits` from one row of `metrics` a label, which it destroys.
/// Folding the rows in half after each bit costs three minima a label, whatever the bits.
HWY_INLINE void store_llrs(float* metrics, size_t bits, float factor, size_t left, size_t stride,
                           float* out)
{
    for (size_t bit = 0; bit < bits; bit++) {
        const size_t half = size_t(1) << (bits - 1 - bit);
        auto zero = infinity(), one = infinity();
        for (size_t label = 0; label < half; label++) {
            const auto low = load_row(metrics, label), high = load_row(metrics, label + half);
            zero = hn::Min(zero, low);
            one = hn::Min(one, high);
            store_row(hn::Min(low, high), metrics, label);
        }
        store_llr(zero, one, factor, left, stride, out + bit);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
