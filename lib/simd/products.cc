#include "simd/products.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/products.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

void products(const cfloat* a, const cfloat* b, size_t count, bool accumulate, cfloat* out)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats a_re, a_im, b_re, b_im, re = hn::Zero(df), im = hn::Zero(df);
        load_complex(df, a + i, count - i, a_re, a_im);
        load_complex(df, b + i, count - i, b_re, b_im);
        if (accumulate)
            load_complex(df, out + i, count - i, re, im);
        store_complex(hn::Add(re, hn::NegMulAdd(a_im, b_im, hn::Mul(a_re, b_re))),
                      hn::Add(im, hn::MulAdd(a_im, b_re, hn::Mul(a_re, b_im))), count - i, out + i);
    }
}

void scale_add(const cfloat* values, cfloat factor, size_t count, cfloat* sum)
{
    const auto a = hn::Set(df, factor.real()), b = hn::Set(df, factor.imag());
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im, sum_re, sum_im;
        load_complex(df, values + i, count - i, re, im);
        load_complex(df, sum + i, count - i, sum_re, sum_im);
        store_complex(hn::MulAdd(a, re, hn::NegMulAdd(b, im, sum_re)),
                      hn::MulAdd(a, im, hn::MulAdd(b, re, sum_im)), count - i, sum + i);
    }
}

void cophase(const cfloat* values, size_t count, cfloat axis, cfloat* factors)
{
    const auto one = hn::Set(df, 1.f);
    const auto axis_re = hn::Set(df, axis.real()), axis_im = hn::Set(df, axis.imag());
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, values + i, count - i, re, im);
        // Divide by the larger part first: the square of a weak path underflows.
        const auto larger = hn::Max(hn::Abs(re), hn::Abs(im));
        const auto present = hn::Gt(larger, hn::Zero(df));
        re = hn::IfThenElse(present, hn::Div(re, larger), one);
        im = hn::IfThenElseZero(present, hn::Div(im, larger));
        const auto scale = hn::Div(one, hn::Sqrt(squared_norm(re, im)));
        store_complex(hn::Mul(scale, hn::MulAdd(im, axis_im, hn::Mul(re, axis_re))),
                      hn::Mul(scale, hn::NegMulAdd(im, axis_re, hn::Mul(re, axis_im))), count - i,
                      factors + i);
    }
}

void best_states(const cfloat* values, size_t count, cfloat axis, const std::vector<cfloat>& states,
                 cfloat* factors)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im, best_re = hn::Set(df, states[0].real()),
                       best_im = hn::Set(df, states[0].imag());
        load_complex(df, values + i, count - i, re, im);
        auto most = hn::Set(df, -HUGE_VALF);
        for (const cfloat state : states) {
            const cfloat turned = state * std::conj(axis);
            const auto along = hn::NegMulAdd(im, hn::Set(df, turned.imag()),
                                             hn::Mul(re, hn::Set(df, turned.real())));
            const auto more = hn::Gt(along, most);
            most = hn::IfThenElse(more, along, most);
            best_re = hn::IfThenElse(more, hn::Set(df, state.real()), best_re);
            best_im = hn::IfThenElse(more, hn::Set(df, state.imag()), best_im);
        }
        store_complex(best_re, best_im, count - i, factors + i);
    }
}

void distances(const cfloat* values, size_t count, cfloat from, float* out)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, values + i, count - i, re, im);
        store_some(df, hn::Sqrt(squared_distance(re, im, from)), count - i, out + i);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(products);
HWY_EXPORT(scale_add);
HWY_EXPORT(cophase);
HWY_EXPORT(best_states);
HWY_EXPORT(distances);

void multiply(const cfloat* a, const cfloat* b, size_t count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(products)(a, b, count, false, out);
}

void multiply_add(const cfloat* a, const cfloat* b, size_t count, cfloat* sum)
{
    HWY_DYNAMIC_DISPATCH(products)(a, b, count, true, sum);
}

void scale_add(const cfloat* values, cfloat factor, size_t count, cfloat* sum)
{
    HWY_DYNAMIC_DISPATCH(scale_add)(values, factor, count, sum);
}

void cophase(const cfloat* values, size_t count, cfloat axis, cfloat* factors)
{
    HWY_DYNAMIC_DISPATCH(cophase)(values, count, axis, factors);
}

void best_states(const cfloat* values, size_t count, cfloat axis, const std::vector<cfloat>& states,
                 cfloat* factors)
{
    HWY_DYNAMIC_DISPATCH(best_states)(values, count, axis, states, factors);
}

void distances(const cfloat* values, size_t count, cfloat from, float* out)
{
    HWY_DYNAMIC_DISPATCH(distances)(values, count, from, out);
}

} // namespace gr::ris::simd
#endif
