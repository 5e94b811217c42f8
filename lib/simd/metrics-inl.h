// Converts distance metrics to hard decisions and LLRs, with one symbol per SIMD lane. Highway
// includes this file once per instruction set.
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

/// Loads vector number `row` from an aligned array of SIMD vectors.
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

/// Updates the lowest metric so far, `least`, and its label, `best`. The earlier label wins a tie,
/// and NaN never wins.
HWY_INLINE void keep_least(floats metric, words label, floats& least, words& best)
{
    best = hn::IfThenElse(hn::RebindMask(du, hn::Lt(metric, least)), label, best);
    // With the operands in this order, every instruction set ignores a NaN metric.
    least = hn::Min(metric, least);
}

/// Finds the label with the lowest of `count` metrics, for two vectors of symbols at once.
/// `first(k)` and `second(k)` return the metrics of label k. The two searches are independent, so
/// the CPU overlaps them and they take about as long as one.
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

/// Writes one bit's LLR for up to `remaining` symbols, `stride` floats apart. A NaN, which comes
/// from a sample that is not finite, is written as 0.
template <class D>
HWY_INLINE void store_llr(D d, hn::Vec<D> llr, size_t remaining, size_t stride, float* out)
{
    const auto bound = hn::Set(d, largest_llr);
    HWY_ALIGN hn::TFromD<D> lanes[max_lanes];
    hn::Store(hn::IfThenZeroElse(hn::IsNaN(llr), hn::Clamp(llr, hn::Neg(bound), bound)), d, lanes);
    for (size_t lane = 0; lane < std::min(remaining, hn::Lanes(d)); lane++)
        out[lane * stride] = float(lanes[lane]);
}

/// Writes the max-log LLRs of all `bits` bits. `metrics` holds one vector per label, and is
/// overwritten. After each bit the table is halved by taking pairwise minima, so the total cost is
/// three minima per label for any number of bits.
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
