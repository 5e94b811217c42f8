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

template <class D>
HWY_INLINE hn::Vec<D> infinity(D d)
{
    return hn::Set(d, HUGE_VALF);
}

template <class D>
HWY_INLINE hn::Vec<D> load_row(D d, const hn::TFromD<D>* rows, size_t row)
{
    return hn::Load(d, rows + row * hn::Lanes(d));
}

template <class D>
HWY_INLINE void store_row(D d, hn::Vec<D> values, hn::TFromD<D>* rows, size_t row)
{
    hn::Store(values, d, rows + row * hn::Lanes(d));
}

/// Keeps the lesser metric and its label. The earlier wins a tie, and NaN never wins.
HWY_INLINE void keep_least(floats metric, words label, floats& least, words& best)
{
    best = hn::IfThenElse(hn::RebindMask(du, hn::Lt(metric, least)), label, best);
    least = hn::Min(metric, least); // In this order, every instruction set passes over a NaN.
}

/// The labels of the least of `count` metrics, for two vectors of symbols. Each waits on its own
/// comparisons, so two run in the time of one.
template <class First, class Second>
HWY_INLINE void least_of_both(uint32_t count, First first, Second second, words& first_best,
                              words& second_best)
{
    auto first_least = infinity(df), second_least = first_least;
    auto label = first_best = second_best = hn::Zero(du);
    for (uint32_t k = 0; k < count; k++, label = hn::Add(label, hn::Set(du, 1))) {
        keep_least(first(k), label, first_least, first_best);
        keep_least(second(k), label, second_least, second_best);
    }
}

/// Writes one bit's ratio for up to `left` symbols, `stride` apart. A sample that is not finite
/// tells nothing, and gives 0.
template <class D>
HWY_INLINE void store_llr(D d, hn::Vec<D> llr, size_t remaining, size_t stride, float* out)
{
    const auto bound = hn::Set(d, largest_llr);
    HWY_ALIGN hn::TFromD<D> lanes[max_lanes];
    hn::Store(hn::IfThenZeroElse(hn::IsNaN(llr), hn::Clamp(llr, hn::Neg(bound), bound)), d, lanes);
    for (size_t lane = 0; lane < std::min(remaining, hn::Lanes(d)); lane++)
        out[lane * stride] = float(lanes[lane]);
}

/// Writes the max-log ratios of all `bits` from one row of `metrics` a label, which it destroys.
/// Folding the rows in half after each bit costs three minima a label, whatever the bits.
template <class D>
HWY_INLINE void store_llrs(D d, hn::TFromD<D>* metrics, size_t bits, float factor, size_t remaining,
                           size_t stride, float* out)
{
    for (size_t bit = 0; bit < bits; bit++) {
        const size_t half = size_t(1) << (bits - 1 - bit);
        auto zero = infinity(d), one = infinity(d);
        for (size_t label = 0; label < half; label++) {
            const auto low = load_row(d, metrics, label), high = load_row(d, metrics, label + half);
            zero = hn::Min(zero, low);
            one = hn::Min(one, high);
            store_row(d, hn::Min(low, high), metrics, label);
        }
        store_llr(d, hn::Mul(hn::Sub(zero, one), hn::Set(d, factor)), remaining, stride, out + bit);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
