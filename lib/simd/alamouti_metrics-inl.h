// The maximum-likelihood metrics of Alamouti codewords, which alamouti_search.cc compares. Highway
// includes this file once per instruction set.
//
// The samples are correlated once with each row of gains (a matched filter). The metric of any
// choice is then a sum of those correlations, so its cost does not grow with the number of
// receivers.
#if defined(RIS_ALAMOUTI_METRICS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RIS_ALAMOUTI_METRICS_INL_H
#undef RIS_ALAMOUTI_METRICS_INL_H
#else
#define RIS_ALAMOUTI_METRICS_INL_H
#endif

#include "simd/alamouti.h"
#include "simd/metrics-inl.h"
#include "simd/slicers-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

using layout = alamouti_decoder::layout;

/// Computes the metrics of one codeword per SIMD lane, in the precision of the Highway tag `D`.
template <class D, class Slicer>
class codeword_metrics
{
    using T = hn::TFromD<D>;
    using V = hn::Vec<D>;
    using complex = std::complex<T>;
    static constexpr D d{};

public:
    codeword_metrics(const layout& code, const alamouti_decoder::tables<T>& channel, T* rows,
                     Slicer slicer)
        : code(code), channel(channel), least_cost(slicer), samples(rows),
          correlations(samples + 4 * code.receivers * hn::Lanes(d)),
          metrics(correlations + 8 * code.rows * hn::Lanes(d))
    {
    }

    /// Loads `count` codewords, starting at codeword `first`, and correlates them with every row of
    /// gains. Returns the received energy of each.
    V load(const cfloat* const* received, size_t first, size_t count)
    {
        auto energy = hn::Zero(d);
        for (size_t r = 0; r < code.receivers; r++) {
            HWY_ALIGN T widened[4 * max_lanes];
            const auto* parts = reinterpret_cast<const float*>(received[r] + 2 * first);
            const T* from = widened;
            if (std::is_same_v<T, float> && count == hn::Lanes(d))
                from = reinterpret_cast<const T*>(parts);
            else
                std::fill(std::copy_n(parts, 4 * count, widened), widened + 4 * hn::Lanes(d), 0);
            V y[4];
            hn::LoadInterleaved4(d, from, y[0], y[1], y[2], y[3]);
            for (size_t part = 0; part < 4; part++)
                store_row(d, y[part], samples, 4 * r + part);
        }
        for (size_t row = 0; row < 4 * code.receivers; row++) {
            const auto part = hn::Mul(load_row(d, samples, row), hn::Set(d, code.scale));
            energy = hn::MulAdd(part, part, energy);
            // Adding (part - part) changes infinity to NaN, which never wins a comparison.
            store_row(d, hn::Add(part, hn::Sub(part, part)), samples, row);
        }
        for (size_t row = 0; row < 2 * code.rows; row++)
            correlate(row);
        return energy;
    }

protected:
    /// A choice's metric is built from eight terms, each stored as one SIMD vector. The first four
    /// are the real and imaginary parts of c1^H y and c2^H y, where c1 and c2 are the effective
    /// channel vectors of x1 and x2. The last four are the entries of `tables::grams`. `energies`
    /// is the index of the term |c1|^2, and `cross` is the index of Re(c1^H c2).
    static constexpr size_t energies = 4, cross = 6, term_count = 8;

    /// Correlates the samples with one row of gains g. It stores g^H y for slot 1, and the
    /// conjugate of g^H y for slot 2.
    HWY_INLINE void correlate(size_t row)
    {
        V re1 = hn::Zero(d), im1 = re1, re2 = re1, im2 = re1;
        for (size_t r = 0; r < code.receivers; r++) {
            const complex gain = channel.gains[row * code.receivers + r];
            const auto g_re = hn::Set(d, gain.real()), g_im = hn::Set(d, gain.imag());
            const auto y1_re = load_row(d, samples, 4 * r), y1_im = load_row(d, samples, 4 * r + 1);
            const auto y2_re = load_row(d, samples, 4 * r + 2),
                       y2_im = load_row(d, samples, 4 * r + 3);
            re1 = hn::MulAdd(g_re, y1_re, hn::MulAdd(g_im, y1_im, re1));
            im1 = hn::MulAdd(g_re, y1_im, hn::NegMulAdd(g_im, y1_re, im1));
            re2 = hn::MulAdd(g_re, y2_re, hn::MulAdd(g_im, y2_im, re2));
            im2 = hn::MulAdd(g_im, y2_re, hn::NegMulAdd(g_re, y2_im, im2));
        }
        store_row(d, re1, correlations, 4 * row);
        store_row(d, im1, correlations, 4 * row + 1);
        store_row(d, re2, correlations, 4 * row + 2);
        store_row(d, im2, correlations, 4 * row + 3);
    }

    /// Calls `use(term, a, b, sign)` for each of the first four terms of choice `c`. `a` and `b`
    /// index the vectors in `correlations`, and the term equals vector a plus `sign` times vector
    /// b.
    template <class Use>
    HWY_INLINE void each_correlation(size_t c, Use use) const
    {
        const auto [first, second] = code.choices[c];
        for (size_t part = 0; part < 2; part++) {
            use(part, 4 * first[0] + part, 4 * (code.rows + second[1]) + 2 + part, 1);
            use(2 + part, 4 * (code.rows + second[0]) + part, 4 * first[1] + 2 + part, -1);
        }
    }

    /// Computes the terms of choice `c` in all lanes.
    HWY_INLINE void broadcast_terms(size_t c, T* terms) const
    {
        each_correlation(c, [&](size_t term, size_t a, size_t b, int sign) HWY_ATTR {
            const auto one = load_row(d, correlations, a), other = load_row(d, correlations, b);
            store_row(d, sign > 0 ? hn::Add(one, other) : hn::Sub(one, other), terms, term);
        });
        for (size_t i = 0; i < 4; i++)
            store_row(d, hn::Set(d, channel.grams[c][i]), terms, energies + i);
    }

    /// Computes the terms when each lane has a different choice.
    HWY_INLINE void gather_terms(V choices, T* terms) const
    {
        const size_t lanes = hn::Lanes(d);
        HWY_ALIGN T numbers[max_lanes];
        hn::Store(choices, d, numbers);
        for (size_t lane = 0; lane < lanes; lane++) {
            const int c = int(numbers[lane]);
            each_correlation(c, [&](size_t term, size_t a, size_t b, int sign) HWY_ATTR {
                terms[term * lanes + lane] =
                    correlations[a * lanes + lane] + sign * correlations[b * lanes + lane];
            });
            for (size_t i = 0; i < 4; i++)
                terms[(energies + i) * lanes + lane] = channel.grams[c][i];
        }
    }

    /// Cancels interference: computes the other symbol's correlation, given that the `known` symbol
    /// (0 for x1, 1 for x2) equals x.
    template <size_t known>
    HWY_INLINE void cancel_interference(const T* terms, V x_re, V x_im, V& re, V& im) const
    {
        const auto c_re = load_row(d, terms, cross), plain = load_row(d, terms, cross + 1);
        const auto c_im = known == 0 ? hn::Neg(plain) : plain;
        re = load_row(d, terms, 2 - 2 * known);
        im = load_row(d, terms, 3 - 2 * known);
        re = hn::NegMulAdd(c_re, x_re, hn::MulAdd(c_im, x_im, re));
        im = hn::NegMulAdd(c_re, x_im, hn::NegMulAdd(c_im, x_re, im));
    }

    /// Returns the lowest metric given that the `known` symbol equals x. The slicer finds the best
    /// value of the other symbol.
    template <size_t known>
    HWY_INLINE V cost_given(const T* terms, complex x) const
    {
        V re, im;
        cancel_interference<known>(terms, hn::Set(d, x.real()), hn::Set(d, x.imag()), re, im);
        return hn::Add(point_cost(d, load_row(d, terms, 2 * known),
                                  load_row(d, terms, 2 * known + 1),
                                  load_row(d, terms, energies + known), x),
                       least_cost(d, re, im, load_row(d, terms, energies + 1 - known)));
    }

    const layout& code;
    const alamouti_decoder::tables<T>& channel;
    Slicer least_cost;
    T *samples, *correlations, *metrics;
};

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
