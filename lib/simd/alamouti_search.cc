// The SIMD search behind alamouti_decoder, which makes hard decisions and LLRs from the metrics.
//
// The metric is the expanded form of the squared distance, which loses precision in float32 at a
// high SNR. The search therefore also finds the second-best codeword, and repeats in double
// precision if the two are within rounding error. LLRs are always computed in double precision.
#include "simd/alamouti.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/alamouti_search.cc"
#include <hwy/foreach_target.h>

#include "simd/alamouti_metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

/// Decodes one codeword per SIMD lane, in the precision of the Highway tag `D`.
template <class D, class Slicer>
class codeword_lanes : public codeword_metrics<D, Slicer>
{
    using base = codeword_metrics<D, Slicer>;
    using T = hn::TFromD<D>;
    using V = hn::Vec<D>;
    using complex = std::complex<T>;
    static constexpr D d{};
    using base::broadcast_terms, base::gather_terms;
    using base::code, base::channel, base::least_cost, base::correlations, base::metrics;
    using base::energies, base::term_count;

public:
    using base::base;

    /// Writes the decided labels as numbers of type T. Returns each decision's margin, which is how
    /// much lower its metric is than the second best.
    V decide(T* labels) const
    {
        if constexpr (std::is_same_v<Slicer, psk_slicer<2>> ||
                      std::is_same_v<Slicer, psk_slicer<4>>)
            if (code.every_pair && code.rows >= 2 * Slicer::points)
                return decide_per_antenna<Slicer::points>(labels);

        V least = infinity(d), second_least = least, choice = hn::Zero(d);
        if (code.coupled)
            rank_coupled(least, second_least, choice);
        else
            rank_orthogonal(least, second_least, choice);
        const auto choice_margin = hn::Sub(second_least, least);

        // Each lane now has its best choice. Search the constellation points for that choice only.
        HWY_ALIGN T terms[term_count * max_lanes];
        gather_terms(choice, terms);
        V first = hn::Zero(d), second = first, first_re = first, first_im = first;
        least = second_least = infinity(d);
        for (size_t x = 0; x < code.points.size(); x++) {
            const complex point(code.points[x]);
            const auto cost = this->template cost_given<0>(terms, point);
            first_re = hn::IfThenElse(hn::Lt(cost, least), hn::Set(d, point.real()), first_re);
            first_im = hn::IfThenElse(hn::Lt(cost, least), hn::Set(d, point.imag()), first_im);
            rank(cost, hn::Set(d, x), least, second_least, first);
        }
        const auto margin = hn::Min(choice_margin, hn::Sub(second_least, least));

        V re, im;
        this->template cancel_interference<0>(terms, first_re, first_im, re, im);
        least = second_least = infinity(d);
        for (size_t x = 0; x < code.points.size(); x++)
            rank(point_cost(d, re, im, load_row(d, terms, energies + 1), complex(code.points[x])),
                 hn::Set(d, x), least, second_least, second);
        const auto order = hn::Set(d, code.points.size());
        hn::Store(hn::MulAdd(hn::MulAdd(choice, order, first), order, second), d, labels);
        return margin;
    }

    /// Writes the max-log LLRs of the first `count` lanes. `factor` comes from `llr_factor`.
    void llrs(float factor, size_t count, float* out) const
    {
        const size_t order = code.points.size(), bits = code.choice_bits + 2 * code.point_bits;
        T* firsts = metrics + code.choices.size() * hn::Lanes(d);
        T* seconds = firsts + order * hn::Lanes(d);
        std::fill_n(firsts, 2 * order * hn::Lanes(d), HUGE_VAL);
        HWY_ALIGN T terms[term_count * max_lanes];
        for (size_t c = 0; c < code.choices.size(); c++) {
            broadcast_terms(c, terms);
            auto least = infinity(d);
            for (size_t x = 0; x < order; x++) {
                const auto first = this->template cost_given<0>(terms, code.points[x]);
                const auto second = this->template cost_given<1>(terms, code.points[x]);
                least = hn::Min(least, first);
                store_row(d, hn::Min(load_row(d, firsts, x), first), firsts, x);
                store_row(d, hn::Min(load_row(d, seconds, x), second), seconds, x);
            }
            store_row(d, least, metrics, c);
        }
        store_llrs(d, metrics, code.choice_bits, factor, count, bits, out);
        store_llrs(d, firsts, code.point_bits, factor, count, bits, out + code.choice_bits);
        store_llrs(d, seconds, code.point_bits, factor, count, bits, out + bits - code.point_bits);
    }

private:
    /// Finds the best choice for a non-orthogonal code, by trying every x1 and slicing x2.
    HWY_INLINE void rank_coupled(V& least, V& second_least, V& best) const
    {
        HWY_ALIGN T terms[term_count * max_lanes];
        for (size_t c = 0; c < code.choices.size(); c++) {
            broadcast_terms(c, terms);
            auto cost = infinity(d);
            for (const auto point : code.points)
                cost = hn::Min(cost, this->template cost_given<0>(terms, complex(point)));
            rank(cost, hn::Set(d, c), least, second_least, best);
        }
    }

    /// Finds the best choice for an orthogonal code, by slicing x1 and x2 independently. Memory
    /// loads limit this loop's speed, so antenna 1's correlations stay in registers until its row
    /// changes.
    HWY_INLINE void rank_orthogonal(V& least, V& second_least, V& best) const
    {
        const auto* choices = code.choices.data();
        const auto* grams = channel.grams.data();
        const T* seconds = correlations + 4 * code.rows * hn::Lanes(d);
        auto number = hn::Zero(d);
        for (size_t c = 0, count = code.choices.size(); c < count;) {
            const size_t row = choices[c].first[0];
            const T* a = correlations + 4 * row * hn::Lanes(d);
            const V a1_re = load_row(d, a, 0), a1_im = load_row(d, a, 1);
            const V a2_re = load_row(d, a, 2), a2_im = load_row(d, a, 3);
            for (; c < count && choices[c].first[0] == row; c++) {
                const T* b = seconds + 4 * choices[c].second[0] * hn::Lanes(d);
                const auto energy = hn::Set(d, grams[c][0]);
                const auto first = least_cost(d, hn::Add(a1_re, load_row(d, b, 2)),
                                              hn::Add(a1_im, load_row(d, b, 3)), energy);
                const auto second = least_cost(d, hn::Sub(load_row(d, b, 0), a2_re),
                                               hn::Sub(load_row(d, b, 1), a2_im), energy);
                rank(hn::Add(first, second), number, least, second_least, best);
                number = hn::Add(number, hn::Set(d, 1));
            }
        }
    }

    /// One antenna's contribution to a codeword's metric, for one row of gains. It holds the
    /// correlations for x1 and x2, each multiplied by -2, and the row's energy over both slots.
    struct antenna_metric {
        V re1, im1, re2, im2, energy;

        HWY_INLINE V first(V x_re, V x_im) const
        {
            return hn::MulAdd(re1, x_re, hn::MulAdd(im1, x_im, energy));
        }
        HWY_INLINE V second(V x_re, V x_im) const
        {
            return hn::MulAdd(re2, x_re, hn::Mul(im2, x_im));
        }
    };

    HWY_INLINE antenna_metric metric_of(size_t antenna, size_t row) const
    {
        const T* row_correlations = correlations + 4 * (antenna * code.rows + row) * hn::Lanes(d);
        const auto part = [&](size_t k, T factor) HWY_ATTR {
            return hn::Mul(load_row(d, row_correlations, k), hn::Set(d, factor));
        };
        const auto energy = hn::Set(d, 2 * code.energies[antenna * code.rows + row]);
        if (antenna == 0)
            return {part(0, -2), part(1, -2), part(2, 2), part(3, 2), energy};
        return {part(2, -2), part(3, -2), part(0, -2), part(1, -2), energy};
    }

    /// A faster `decide` for PSK when the choices are all pairs of rows. For a given (x1, x2), the
    /// code's orthogonality splits the metric into one contribution per antenna. Each antenna's
    /// rows can then be searched separately, in 2 * rows steps rather than rows^2.
    template <size_t order>
    HWY_INLINE V decide_per_antenna(T* labels) const
    {
        V re[order], im[order], costs[order * order];
        for (size_t x = 0; x < order; x++) {
            re[x] = hn::Set(d, code.points[x].real());
            im[x] = hn::Set(d, code.points[x].imag());
        }
        std::fill_n(costs, order * order, hn::Zero(d));
        for (size_t antenna = 0; antenna < 2; antenna++) {
            V least[order * order];
            std::fill_n(least, order * order, infinity(d));
            for (size_t row = 0; row < code.rows; row++) {
                const antenna_metric metric = metric_of(antenna, row);
                for (size_t x1 = 0; x1 < order; x1++)
                    for (size_t x2 = 0; x2 < order; x2++)
                        least[x1 * order + x2] =
                            hn::Min(least[x1 * order + x2], hn::Add(metric.first(re[x1], im[x1]),
                                                                    metric.second(re[x2], im[x2])));
            }
            for (size_t pair = 0; pair < order * order; pair++)
                costs[pair] = hn::Add(costs[pair], least[pair]);
        }

        V least = infinity(d), second_least = least, symbols = hn::Zero(d);
        V re1 = symbols, im1 = symbols, re2 = symbols, im2 = symbols, choice = symbols;
        for (size_t pair = 0; pair < order * order; pair++) {
            const auto less = hn::Lt(costs[pair], least);
            re1 = hn::IfThenElse(less, re[pair / order], re1);
            im1 = hn::IfThenElse(less, im[pair / order], im1);
            re2 = hn::IfThenElse(less, re[pair % order], re2);
            im2 = hn::IfThenElse(less, im[pair % order], im2);
            rank(costs[pair], hn::Set(d, pair), least, second_least, symbols);
        }
        V margin = hn::Sub(second_least, least);
        for (size_t antenna = 0; antenna < 2; antenna++) {
            V best = hn::Zero(d), number = best;
            least = second_least = infinity(d);
            for (size_t row = 0; row < code.rows; row++, number = hn::Add(number, hn::Set(d, 1))) {
                const antenna_metric metric = metric_of(antenna, row);
                rank(hn::Add(metric.first(re1, im1), metric.second(re2, im2)), number, least,
                     second_least, best);
            }
            margin = hn::Min(margin, hn::Sub(second_least, least));
            choice = hn::MulAdd(choice, hn::Set(d, code.rows), best);
        }
        hn::Store(hn::MulAdd(choice, hn::Set(d, order * order), symbols), d, labels);
        return margin;
    }

    /// Updates the lowest metric, the second lowest, and the number of the candidate with the
    /// lowest. The earlier candidate wins a tie.
    static HWY_INLINE void rank(V cost, V number, V& least, V& second_least, V& best)
    {
        best = hn::IfThenElse(hn::Lt(cost, least), number, best);
        second_least = hn::Min(second_least, hn::Max(least, cost));
        least = hn::Min(least, cost);
    }
};

template <class Slicer>
using float_lanes = codeword_lanes<hn::CappedTag<float, max_lanes>, Slicer>;
template <class Slicer>
using double_lanes = codeword_lanes<hn::CappedTag<double, max_lanes>, Slicer>;

template <class Slicer>
void decide_with(Slicer slicer, const layout& code, const cfloat* const* received, size_t count,
                 uint32_t* labels)
{
    float_lanes<Slicer> single_precision(code, code.single_precision, code.floats.get(), slicer);
    double_lanes<Slicer> double_precision(code, code.double_precision, code.doubles.get(), slicer);
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        const size_t used_lanes = std::min(count - i, hn::Lanes(df));
        // Bound the rounding error by 2^-19 of the metric's largest term, which is 32 times the
        // unit roundoff of float32.
        const auto rounding_error = hn::Mul(hn::Add(single_precision.load(received, i, used_lanes),
                                                    hn::Set(df, code.largest_energy)),
                                            hn::Set(df, 0x1p-19f));
        HWY_ALIGN float decided[max_lanes], slack[max_lanes];
        hn::Store(hn::Sub(single_precision.decide(decided), rounding_error), df, slack);
        for (size_t lane = 0; lane < used_lanes; lane++) {
            labels[i + lane] = int(decided[lane]);
            if (HWY_UNLIKELY(slack[lane] < 0)) {
                HWY_ALIGN double again[max_lanes];
                double_precision.load(received, i + lane, 1);
                double_precision.decide(again);
                labels[i + lane] = int(again[0]);
            }
        }
    }
}

template <class Slicer>
void llrs_with(Slicer slicer, const layout& code, const cfloat* const* received, size_t count,
               float factor, float* out)
{
    double_lanes<Slicer> double_precision(code, code.double_precision, code.doubles.get(), slicer);
    for (size_t i = 0; i < count; i += hn::Lanes(dd)) {
        const size_t used_lanes = std::min(count - i, hn::Lanes(dd));
        double_precision.load(received, i, used_lanes);
        double_precision.llrs(factor, used_lanes,
                              out + i * (code.choice_bits + 2 * code.point_bits));
    }
}

template <class Run>
HWY_INLINE void with_slicer(const layout& code, Run run)
{
    const size_t order = code.points.size();
    if (code.square)
        run(qam_slicer{std::sqrt(1.5 / (order - 1)), std::sqrt(order) - 1});
    else if (order == 2)
        run(psk_slicer<2>());
    else if (order == 4)
        run(psk_slicer<4>());
    else if (order == 8)
        run(psk_slicer<8>());
    else
        run(psk_slicer<16>());
}

void alamouti_labels(const layout& code, const cfloat* const* received, size_t count,
                     uint32_t* labels)
{
    with_slicer(code,
                [&](auto slicer) HWY_ATTR { decide_with(slicer, code, received, count, labels); });
}

void alamouti_llrs(const layout& code, const cfloat* const* received, size_t count, float factor,
                   float* out)
{
    with_slicer(code, [&](auto slicer)
                          HWY_ATTR { llrs_with(slicer, code, received, count, factor, out); });
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(alamouti_labels);
HWY_EXPORT(alamouti_llrs);

void alamouti_decoder::decide(const cfloat* const* received, size_t count, uint32_t* labels) const
{
    HWY_DYNAMIC_DISPATCH(alamouti_labels)(d_layout, received, count, labels);
}

void alamouti_decoder::llrs(const cfloat* const* received, size_t count, double noise_power,
                            float* out) const
{
    const float factor = llr_factor(noise_power, d_layout.scale);
    HWY_DYNAMIC_DISPATCH(alamouti_llrs)(d_layout, received, count, factor, out);
}

} // namespace gr::ris::simd
#endif
