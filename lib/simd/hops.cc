#include "simd/hops.h"

#include <optional>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/hops.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

HWY_INLINE complexes load_split(const split_rows& rows, size_t k, size_t n)
{
    return {hn::LoadU(df, rows.row(k) + n), hn::LoadU(df, rows.row(k) + rows.length() + n)};
}

HWY_INLINE void store_split(complexes values, split_rows& rows, size_t n, size_t k = 0)
{
    hn::StoreU(values.re, df, rows.row(k) + n);
    hn::StoreU(values.im, df, rows.row(k) + rows.length() + n);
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

/// Sums the paths via the chunk of elements that starts at `first`, and adds the sums to `gains`.
/// It does this for receiver `r` and for `Count` consecutive transmitters, starting at `t`.
template <size_t Count>
HWY_INLINE void join_chunk(const split_hops& hops, const split_rows& pattern, size_t first,
                           size_t r, size_t t, cdouble* gains)
{
    const size_t row = hops.incident_row(r, t),
                 end = std::min(pattern.length(), first + chunk_size);
    complexes sums[Count] = {}; // On NEON, the implicit constructor would not compile.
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

/// Adds `factor` times row `k` of `from` to row `row` of `to`, for the columns from `first` up to
/// `end`. That range is widened to whole SIMD vectors.
HWY_INLINE void add_row(cfloat factor, const split_rows& from, size_t k, size_t first, size_t end,
                        split_rows& to, size_t row)
{
    const complexes own = {hn::Set(df, factor.real()), hn::Set(df, factor.imag())};
    for (size_t n = first - first % hn::Lanes(df); n < end; n += hn::Lanes(df))
        store_split(plus_product(load_split(to, row, n), own, load_split(from, k, n)), to, n, row);
}

/// Adds the repeated reflections between elements to row `k` of `waves`, one bounce at a time (a
/// Neumann series). If the series converges too slowly, it returns false and changes nothing.
bool sum_bounces(const split_rows& coupling, const split_rows& pattern, split_rows& waves, size_t k)
{
    const size_t count = coupling.rows();
    split_rows sum(1, count), term(sum), next(sum);
    add_row(1, waves, k, 0, count, term, 0);
    for (double first = -1, before = HUGE_VAL;;) {
        double energy = 0;
        for (size_t n = 0; n < count; n++)
            energy += std::norm(cdouble(term.at(0, n)));
        if (!(energy < 0.02 * before))
            return false;
        if (first >= 0)
            add_row(1, term, 0, 0, count, sum, 0);
        if (first = std::max(first, before = energy); energy <= 1e-15 * first)
            break;
        next.clear();
        for (size_t n = 0; n < count; n++)
            add_row(pattern.at(0, n) * term.at(0, n), coupling, n, 0, count, next, 0);
        std::swap(term, next);
    }
    add_row(1, sum, 0, 0, count, waves, k);
    return true;
}

/// The LU factorization of I - diag(pattern) S, where S is the coupling matrix. No pivoting is
/// needed: neither S nor the pattern amplifies, so the Hermitian part of this matrix is positive.
class bounce_factors
{
public:
    bounce_factors(const split_rows& coupling, const split_rows& pattern)
        : d_count(coupling.rows()), d_lower(d_count, d_count), d_upper(d_lower),
          d_inverse_pivots(d_count)
    {
        for (size_t i = 0; i < d_count; i++) {
            d_upper.set(i, i, 1);
            add_row(-pattern.at(0, i), coupling, i, 0, d_count, d_upper, i);
            eliminate(d_upper, i, i);
            const cfloat pivot = d_upper.at(i, i);
            d_inverse_pivots[i] = 1.f / (std::norm(pivot) > 1e-14f ? pivot : 1e-7f);
            for (size_t j = 0; j < i; j++)
                d_lower.set(i, j, d_upper.at(i, j));
            for (size_t j = 0; j <= i; j++)
                d_upper.set(i, j, 0);
        }
    }

    /// Multiplies row `k` of `waves` from the right by the inverse of I - diag(pattern) S.
    void solve(split_rows& waves, size_t k) const
    {
        eliminate(waves, k, d_count);
        for (size_t i = d_count; i-- > 1;)
            add_row(-waves.at(k, i), d_lower, i, 0, i, waves, k);
    }

private:
    /// Performs Gaussian elimination on the first `columns` entries of row `k`, using the rows of
    /// the upper triangular factor U. Each eliminated entry is replaced with its multiplier.
    void eliminate(split_rows& rows, size_t k, size_t columns) const
    {
        for (size_t j = 0; j < columns; j++)
            add_row(-rows.at(k, j) * d_inverse_pivots[j], d_upper, j, j + 1, d_count, rows, k);
        for (size_t j = 0; j < columns; j++)
            rows.set(k, j, rows.at(k, j) * d_inverse_pivots[j]);
    }

    size_t d_count;
    split_rows d_lower, d_upper; ///< The factors L and U, without their diagonals.
    std::vector<cfloat> d_inverse_pivots;
};

void add_bounces(const split_rows& coupling, const split_rows& pattern,
                 const std::vector<split_rows*>& waves)
{
    std::optional<bounce_factors> factors;
    for (split_rows* own : waves)
        for (size_t k = 0; k < own->rows(); k++) {
            if (!factors && !sum_bounces(coupling, pattern, *own, k))
                factors.emplace(coupling, pattern);
            if (factors)
                factors->solve(*own, k);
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
HWY_EXPORT(add_bounces);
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

void add_bounces(const split_rows& coupling, const split_rows& pattern,
                 const std::vector<split_rows*>& waves)
{
    HWY_DYNAMIC_DISPATCH(add_bounces)(coupling, pattern, waves);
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
