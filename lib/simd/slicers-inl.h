// Slicers for PSK and QAM. Highway includes this file once per instruction set.
//
// Let a symbol x arrive over a channel vector of energy e, and let u be the matched filter's
// output. The maximum-likelihood metric (or cost) of x is then e |x|^2 - 2 Re(x* u). A slicer
// returns the lowest metric over the constellation without trying each point.
#if defined(RIS_SLICERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RIS_SLICERS_INL_H
#undef RIS_SLICERS_INL_H
#else
#define RIS_SLICERS_INL_H
#endif

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

template <class D, class V>
HWY_INLINE V point_cost(D d, V re, V im, V energy, std::complex<hn::TFromD<D>> x)
{
    const auto correlation =
        hn::MulAdd(re, hn::Set(d, x.real()), hn::Mul(im, hn::Set(d, x.imag())));
    return hn::MulSub(energy, hn::Set(d, std::norm(x)), hn::Add(correlation, correlation));
}

/// Slices PSK that has a point at angle 0. By symmetry, u is first reflected into the sector from 0
/// to 45 degrees.
template <size_t order>
struct psk_slicer {
    static constexpr size_t points = order;

    template <class D, class V>
    HWY_INLINE V operator()(D d, V re, V im, V energy) const
    {
        auto best = hn::Abs(re);
        if constexpr (order >= 4) {
            const auto high = hn::Max(best, hn::Abs(im)), low = hn::Min(best, hn::Abs(im));
            best = high;
            if constexpr (order >= 8)
                best = hn::Max(best, hn::Mul(hn::Add(high, low), hn::Set(d, M_SQRT1_2)));
            if constexpr (order >= 16)
                best = hn::Max(best, hn::MulAdd(high, hn::Set(d, std::cos(M_PI / 8)),
                                                hn::Mul(low, hn::Set(d, std::sin(M_PI / 8)))));
        }
        return hn::NegMulAdd(best, hn::Set(d, 2), energy);
    }
};

/// Slices square QAM whose levels on each axis are the odd multiples of `unit`, up to `top` *
/// `unit`.
struct qam_slicer {
    double unit, top;

    template <class D, class V>
    HWY_INLINE V operator()(D d, V re, V im, V energy) const
    {
        const auto spacing = hn::Mul(energy, hn::Set(d, 2 * unit));
        const auto inverse = hn::Div(hn::Set(d, 1), hn::Max(spacing, hn::Set(d, 1e-30f)));
        return hn::Add(axis_cost(d, hn::Abs(re), energy, inverse),
                       axis_cost(d, hn::Abs(im), energy, inverse));
    }

    template <class D, class V>
    HWY_INLINE V axis_cost(D d, V u, V energy, V inverse) const
    {
        const auto step = hn::Min(hn::Floor(hn::Mul(u, inverse)), hn::Set(d, (top - 1) / 2));
        const auto level = hn::MulAdd(step, hn::Set(d, 2 * unit), hn::Set(d, unit));
        return hn::Mul(level, hn::MulSub(energy, level, hn::Add(u, u)));
    }
};

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
