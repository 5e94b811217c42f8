#include "simd/hops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/hops.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

struct complexes {
    floats re, im;
};

HWY_INLINE complexes load_split(const split_rows& rows, size_t k, size_t n)
{
    return {hn::LoadU(df, rows.row(k) + n), hn::LoadU(df, rows.row(k) + rows.length() + n)};
}

HWY_INLINE void store_split(complexes values, split_rows& rows, size_t n)
{
    hn::StoreU(values.re, df, rows.row(0) + n);
    hn::StoreU(values.im, df, rows.row(0) + rows.length() + n);
}

HWY_INLINE complexes zeros()
{
    return {hn::Zero(df), hn::Zero(df)};
}

/// Returns sum + a * b.
HWY_INLINE complexes plus_product(complexes sum, complexes a, complexes b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

/// Returns sum + a * conj(b).
HWY_INLINE complexes plus_correlation(complexes sum, complexes a, complexes b)
{
    return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, sum.im))};
}

/// Adds the paths via one chunk of elements, between a receiver and `Count` transmitters from `t`
/// on.
template <size_t Count>
HWY_INLINE void join_chunk(const split_hops& hops, const split_rows& pattern, size_t first,
                           size_t r, size_t t, cdouble* gains)
{
    const size_t row = hops.incident_row(r, t),
                 end = std::min(pattern.length(), first + chunk_size);
    complexes sums[Count];
    for (complexes& sum : sums)
        sum = zeros();
    for (size_t n = first; n < end; n += hn::Lanes(df)) {
        const complexes onward =
            plus_product(zeros(), load_split(hops.reflected, r, n), load_split(pattern, 0, n));
        for (size_t k = 0; k < Count; k++)
            sums[k] = plus_product(sums[k], onward, load_split(hops.incident, row + k, n));
    }
    for (size_t k = 0; k < Count; k++)
        gains[r * hops.transmitters + t + k] +=
            cdouble(hn::GetLane(hn::SumOfLanes(df, sums[k].re)),
                    hn::GetLane(hn::SumOfLanes(df, sums[k].im)));
}

void join_hops(const split_hops& hops, const split_rows& pattern, cdouble* gains)
{
    std::fill_n(gains, hops.receivers * hops.transmitters, 0);
    for (size_t first = 0; first < pattern.length(); first += chunk_size)
        for (size_t t = 0; t < hops.transmitters;) {
            const bool has_four = t + 4 <= hops.transmitters;
            for (size_t r = 0; r < hops.receivers; r++)
                if (has_four)
                    join_chunk<4>(hops, pattern, first, r, t, gains);
                else
                    join_chunk<1>(hops, pattern, first, r, t, gains);
            t += has_four ? 4 : 1;
        }
}

void add_pattern_gradient(const split_hops& hops, const cfloat* gradient, split_rows& sum)
{
    for (size_t n = 0; n < sum.length(); n += hn::Lanes(df)) {
        complexes total = load_split(sum, 0, n);
        for (size_t r = 0; r < hops.receivers; r++) {
            const size_t row = hops.incident_row(r, 0);
            const cfloat* own = gradient + r * hops.transmitters;
            complexes back = zeros();
            for (size_t t = 0; t < hops.transmitters; t++)
                back =
                    plus_correlation(back, {hn::Set(df, own[t].real()), hn::Set(df, own[t].imag())},
                                     load_split(hops.incident, row + t, n));
            total = plus_correlation(total, back, load_split(hops.reflected, r, n));
        }
        store_split(total, sum, n);
    }
}

void trace_ellipses(const split_rows& ellipses, const float* angles, split_rows& points,
                    split_rows& tangents)
{
    for (size_t n = 0; n < points.length(); n += hn::Lanes(df)) {
        const floats angle = hn::LoadU(df, angles + n), cos = hn::Cos(df, angle),
                     sin = hn::Sin(df, angle);
        const complexes c = load_split(ellipses, 0, n), u = load_split(ellipses, 1, n),
                        v = load_split(ellipses, 2, n);
        store_split({hn::MulAdd(u.re, cos, hn::MulAdd(v.re, sin, c.re)),
                     hn::MulAdd(u.im, cos, hn::MulAdd(v.im, sin, c.im))},
                    points, n);
        store_split({hn::NegMulAdd(u.re, sin, hn::Mul(v.re, cos)),
                     hn::NegMulAdd(u.im, sin, hn::Mul(v.im, cos))},
                    tangents, n);
    }
}

void project(const split_rows& a, const split_rows& b, float* out)
{
    for (size_t n = 0; n < a.length(); n += hn::Lanes(df))
        hn::StoreU(plus_correlation(zeros(), load_split(a, 0, n), load_split(b, 0, n)).re, df,
                   out + n);
}

float inner_product(const float* a, const float* b, size_t count)
{
    floats sum = hn::Zero(df);
    for (size_t i = 0; i < count; i += hn::Lanes(df))
        sum = hn::MulAdd(hn::LoadU(df, a + i), hn::LoadU(df, b + i), sum);
    return hn::GetLane(hn::SumOfLanes(df, sum));
}

void add_scaled(const float* a, float factor, const float* b, size_t count, float* out)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df))
        hn::StoreU(hn::MulAdd(hn::Set(df, factor), hn::LoadU(df, b + i), hn::LoadU(df, a + i)), df,
                   out + i);
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(join_hops);
HWY_EXPORT(add_pattern_gradient);
HWY_EXPORT(trace_ellipses);
HWY_EXPORT(project);
HWY_EXPORT(inner_product);
HWY_EXPORT(add_scaled);

void join_hops(const split_hops& hops, const split_rows& pattern, cdouble* gains)
{
    HWY_DYNAMIC_DISPATCH(join_hops)(hops, pattern, gains);
}

void add_pattern_gradient(const split_hops& hops, const cfloat* gradient, split_rows& sum)
{
    HWY_DYNAMIC_DISPATCH(add_pattern_gradient)(hops, gradient, sum);
}

void trace_ellipses(const split_rows& ellipses, const float* angles, split_rows& points,
                    split_rows& tangents)
{
    HWY_DYNAMIC_DISPATCH(trace_ellipses)(ellipses, angles, points, tangents);
}

void project(const split_rows& a, const split_rows& b, float* out)
{
    HWY_DYNAMIC_DISPATCH(project)(a, b, out);
}

float inner_product(const aligned_floats& a, const aligned_floats& b)
{
    return HWY_DYNAMIC_DISPATCH(inner_product)(a.data(), b.data(), a.size());
}

void add_scaled(const aligned_floats& a, float factor, const aligned_floats& b, aligned_floats& out)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(a.data(), factor, b.data(), a.size(), out.data());
}

} // namespace gr::ris::simd
#endif
