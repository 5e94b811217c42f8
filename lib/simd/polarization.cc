#include "simd/polarization.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/polarization.cc"
#include <hwy/foreach_target.h>

#include "simd/stokes-inl.h"

#include <algorithm>
#include <cfloat>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

using doubles = hn::Vec<decltype(dd)>;

HWY_INLINE void load_widened(const cfloat* from, size_t remaining, doubles& re, doubles& im)
{
    const hn::Rebind<float, decltype(dd)> narrow;
    hn::Vec<decltype(narrow)> narrow_re, narrow_im;
    load_complex(narrow, from, remaining, narrow_re, narrow_im);
    re = hn::PromoteTo(dd, narrow_re);
    im = hn::PromoteTo(dd, narrow_im);
}

void stokes_vectors(const cfloat* v, const cfloat* h, stokes_chunk& stokes)
{
    for (size_t i = 0, count = stokes.count; i < count; i += hn::Lanes(dd)) {
        doubles v_re, v_im, h_re, h_im;
        load_widened(v + i, count - i, v_re, v_im);
        load_widened(h + i, count - i, h_re, h_im);
        const auto x = hn::Sub(squared_norm(h_re, h_im), squared_norm(v_re, v_im));
        const auto y = hn::MulAdd(h_re, v_re, hn::Mul(h_im, v_im));
        const auto z = hn::NegMulAdd(h_im, v_re, hn::Mul(h_re, v_im));
        const auto finite = hn::Le(hn::Abs(x), hn::Set(dd, DBL_MAX));
        hn::StoreU(hn::IfThenElseZero(finite, x), dd, stokes.parts[0] + stokes.history + i);
        hn::StoreU(hn::IfThenElseZero(finite, hn::Add(y, y)), dd,
                   stokes.parts[1] + stokes.history + i);
        hn::StoreU(hn::IfThenElseZero(finite, hn::Add(z, z)), dd,
                   stokes.parts[2] + stokes.history + i);
    }
}

void coherent_evidence(const stokes_chunk& stokes, const stokes_vector& axis, double* evidence)
{
    for (size_t i = 0; i < stokes.count; i += hn::Lanes(dd))
        store_some(dd, dot(load_stokes(dd, stokes, i), in_every_lane(dd, axis)), stokes.count - i,
                   evidence + i);
}

void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    for (size_t i = 0; i < stokes.count; i += hn::Lanes(dd)) {
        const auto s0 = load_stokes(dd, stokes, ptrdiff_t(i) - 1), s = load_stokes(dd, stokes, i);
        auto switched = hn::Neg(dot(s, s0));
        if (!sign_only) {
            // This is (|s - s0| - |s + s0|) / 2, rearranged so that rounding cannot change its
            // sign.
            const auto difference = scale_and_add(hn::Set(dd, -1), s0, s),
                       sum = scale_and_add(hn::Set(dd, 1), s0, s);
            const auto both =
                hn::Add(hn::Sqrt(dot(difference, difference)), hn::Sqrt(dot(sum, sum)));
            switched = hn::Div(hn::Add(switched, switched), hn::Max(both, hn::Set(dd, DBL_MIN)));
        }
        store_some(dd, switched, stokes.count - i, evidence + i);
    }
}

void decide_by_sign(const double* evidence, size_t count, uint32_t* labels)
{
    for (size_t i = 0; i < count; i++)
        labels[i] = evidence[i] > 0;
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(stokes_vectors);
HWY_EXPORT(coherent_evidence);
HWY_EXPORT(differential_evidence);
HWY_EXPORT(decide_by_sign);

void stokes_chunk::load(const cfloat* v, const cfloat* h, size_t slots)
{
    for (auto& part : parts)
        std::memmove(part, part + count, history * sizeof *part);
    count = slots;
    HWY_DYNAMIC_DISPATCH(stokes_vectors)(v, h, *this);
}

void stokes_chunk::forget()
{
    for (auto& part : parts)
        part[count + history - 1] = 0;
}

void coherent_evidence(const stokes_chunk& stokes, const stokes_vector& axis, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(coherent_evidence)(stokes, axis, evidence);
}

void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(differential_evidence)(stokes, sign_only, evidence);
}

void decide_by_sign(const double* evidence, size_t count, uint32_t* labels)
{
    HWY_DYNAMIC_DISPATCH(decide_by_sign)(evidence, count, labels);
}

} // namespace gr::ris::simd
#endif
