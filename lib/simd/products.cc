#include "simd/products.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/products.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

HWY_INLINE void product(floats a_re, floats a_im, const cfloat* b, size_t remaining,
                        bool accumulate, cfloat* out)
{
    floats b_re, b_im, re = hn::Zero(df), im = hn::Zero(df);
    load_complex(df, b, remaining, b_re, b_im);
    if (accumulate)
        load_complex(df, out, remaining, re, im);
    store_complex(hn::Add(re, hn::NegMulAdd(a_im, b_im, hn::Mul(a_re, b_re))),
                  hn::Add(im, hn::MulAdd(a_im, b_re, hn::Mul(a_re, b_im))), remaining, out);
}

void products(const cfloat* a, const cfloat* b, size_t count, bool accumulate, cfloat* out)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, a + i, count - i, re, im);
        product(re, im, b + i, count - i, accumulate, out + i);
    }
}

/// Looks up `table[index & mask]` for one vector of indices at a time, and calls `use(i, re, im)`
/// with the results. `i` is the position of the vector's first index.
template <class Use>
HWY_INLINE void each_looked_up(const cfloat* table, size_t size, const uint32_t* indices,
                               uint32_t mask, size_t count, Use use)
{
    // A short table fits in two registers, and is read with a permute. A long one is read one value
    // at a time, which is faster than gather instructions.
    floats table_re, table_im;
    load_complex(df, table, size, table_re, table_im);
    const size_t permuted = size <= hn::Lanes(df) ? count - count % hn::Lanes(df) : 0;
    for (size_t i = 0; i < permuted; i += hn::Lanes(df)) {
        const auto at =
            hn::IndicesFromVec(df, hn::And(hn::LoadU(du, indices + i), hn::Set(du, mask)));
        use(i, hn::TableLookupLanes(table_re, at), hn::TableLookupLanes(table_im, at));
    }
    cfloat values[chunk_size];
    for (size_t first = permuted; first < count; first += chunk_size) {
        const size_t chunk_length = std::min(chunk_size, count - first);
        for (size_t i = 0; i < chunk_length; i++)
            copy_sample(table[indices[first + i] & mask], values[i]);
        for (size_t i = 0; i < chunk_length; i += hn::Lanes(df)) {
            floats re, im;
            load_complex(df, values + i, chunk_length - i, re, im);
            use(first + i, re, im);
        }
    }
}

void look_up(const cfloat* table, size_t size, const uint32_t* indices, uint32_t mask, size_t count,
             cfloat* out)
{
    if (size == 1) {
        const cfloat only = *table;
        for (size_t i = 0; i < count; i++)
            copy_sample(only, out[i]);
        return;
    }
    each_looked_up(table, size, indices, mask, count, [&](size_t i, floats re, floats im) HWY_ATTR {
        store_complex(re, im, count - i, out + i);
    });
}

void multiply_add_from(const cfloat* table, size_t size, const uint32_t* indices, const cfloat* b,
                       size_t count, cfloat* sum)
{
    each_looked_up(table, size, indices, ~0u, count, [&](size_t i, floats re, floats im) HWY_ATTR {
        product(re, im, b + i, count - i, true, sum + i);
    });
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

cdouble dot(const cfloat* a, const cfloat* b, size_t count)
{
    // Each chunk is summed in single precision, and the chunks in double.
    cdouble sum = 0;
    for (size_t first = 0; first < count; first += chunk_size) {
        floats re = hn::Zero(df), im = hn::Zero(df);
        for (size_t i = first; i < std::min(count, first + chunk_size); i += hn::Lanes(df)) {
            floats a_re, a_im, b_re, b_im;
            load_complex(df, a + i, count - i, a_re, a_im);
            load_complex(df, b + i, count - i, b_re, b_im);
            re = hn::Add(re, hn::NegMulAdd(a_im, b_im, hn::Mul(a_re, b_re)));
            im = hn::Add(im, hn::MulAdd(a_im, b_re, hn::Mul(a_re, b_im)));
        }
        sum += cdouble(hn::GetLane(hn::SumOfLanes(df, re)), hn::GetLane(hn::SumOfLanes(df, im)));
    }
    return sum;
}

void cophase(const cfloat* values, size_t count, cfloat axis, cfloat* factors)
{
    const auto one = hn::Set(df, 1.f);
    const auto axis_re = hn::Set(df, axis.real()), axis_im = hn::Set(df, axis.imag());
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, values + i, count - i, re, im);
        // Divide by the larger component first, because the square of a weak path's gain would
        // underflow.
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
        auto highest = hn::Set(df, -HUGE_VALF);
        for (const cfloat state : states) {
            const cfloat rotated = state * std::conj(axis);
            const auto along = hn::NegMulAdd(im, hn::Set(df, rotated.imag()),
                                             hn::Mul(re, hn::Set(df, rotated.real())));
            const auto more = hn::Gt(along, highest);
            highest = hn::IfThenElse(more, along, highest);
            best_re = hn::IfThenElse(more, hn::Set(df, state.real()), best_re);
            best_im = hn::IfThenElse(more, hn::Set(df, state.imag()), best_im);
        }
        store_complex(best_re, best_im, count - i, factors + i);
    }
}

void make_antipodal(cfloat* values, size_t count, cfloat* negatives)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, values + i, count - i, re, im);
        re = hn::Xor(re, hn::And(im, hn::SignBit(df)));
        store_complex(re, hn::Abs(im), count - i, values + i);
        store_complex(hn::Neg(re), hn::Neg(hn::Abs(im)), count - i, negatives + i);
    }
}

void scale_each(const cfloat* values, const float* factors, size_t count, cfloat* out)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, values + i, count - i, re, im);
        const auto factor = hn::LoadU(df, factors + i);
        store_complex(hn::Mul(re, factor), hn::Mul(im, factor), count - i, out + i);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(products);
HWY_EXPORT(scale_add);
HWY_EXPORT(dot);
HWY_EXPORT(cophase);
HWY_EXPORT(best_states);
HWY_EXPORT(make_antipodal);
HWY_EXPORT(scale_each);
HWY_EXPORT(look_up);
HWY_EXPORT(multiply_add_from);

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

cdouble dot(const cfloat* a, const cfloat* b, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(dot)(a, b, count);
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

void look_up(const cfloat* table, size_t size, const uint32_t* indices, uint32_t mask, size_t count,
             cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(look_up)(table, size, indices, mask, count, out);
}

void multiply_add_from(const cfloat* table, size_t size, const uint32_t* indices, const cfloat* b,
                       size_t count, cfloat* sum)
{
    HWY_DYNAMIC_DISPATCH(multiply_add_from)(table, size, indices, b, count, sum);
}

void make_antipodal(cfloat* values, size_t count, cfloat* negatives)
{
    HWY_DYNAMIC_DISPATCH(make_antipodal)(values, count, negatives);
}

void scale_each(const cfloat* values, const float* factors, size_t count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(scale_each)(values, factors, count, out);
}

} // namespace gr::ris::simd
#endif
