#include "simd/correlation.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/correlation.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

void filter_at(const filter_bank& bank, const float* re, const float* im, double first, double step,
               size_t count, cfloat* out)
{
    constexpr hn::CappedTag<float, filter_bank::tap_multiple> d;
    constexpr auto fractions = int64_t(filter_bank::fractions);
    for (size_t i = 0; i < count; i++) {
        const auto position = int64_t((first + step * int64_t(i)) * fractions + 0.5);
        const float* taps = bank.taps + uint64_t(position) % fractions * bank.length;
        const size_t start = uint64_t(position) / fractions;
        auto sum_re = hn::Zero(d), sum_im = hn::Zero(d);
        for (size_t k = 0; k < bank.length; k += hn::Lanes(d)) {
            const auto tap = hn::LoadU(d, taps + k);
            sum_re = hn::MulAdd(tap, hn::LoadU(d, re + start + k), sum_re);
            sum_im = hn::MulAdd(tap, hn::LoadU(d, im + start + k), sum_im);
        }
        out[i] = {hn::GetLane(hn::SumOfLanes(d, sum_re)), hn::GetLane(hn::SumOfLanes(d, sum_im))};
    }
}

/// The inner code is correlated only once per position. The CFO barely rotates the phase within
/// those seven chips, so the CFO hypotheses are applied to the outer code alone.
void add_antenna(const nested_code& code, const cfloat* signal, float scale, code_search& sums)
{
    constexpr size_t values = code_search::values, stride = 2 * code.inner_length;
    float re[values + 2 * max_lanes] = {}, im[values + 2 * max_lanes] = {}, energy[values];
    for (size_t i = 0; i < values; i++) {
        re[i] = signal[i].real() * scale;
        im[i] = signal[i].imag() * scale;
    }
    for (size_t i = 0; i + max_lanes <= values; i += hn::Lanes(df)) {
        auto sum_re = hn::Zero(df), sum_im = sum_re, sum = sum_re;
        for (size_t k = 0; k < code.inner_length; k++) {
            const auto x = hn::LoadU(df, re + i + 2 * k), y = hn::LoadU(df, im + i + 2 * k);
            sum_re = hn::MulAdd(x, hn::Set(df, code.inner[k]), sum_re);
            sum_im = hn::MulAdd(y, hn::Set(df, code.inner[k]), sum_im);
            sum = hn::Add(sum, squared_norm(x, y));
        }
        hn::StoreU(sum_re, df, re + i);
        hn::StoreU(sum_im, df, im + i);
        hn::StoreU(sum, df, energy + i);
    }

    const auto add_to = [](float* total, floats more) HWY_ATTR {
        hn::StoreU(hn::Add(hn::LoadU(df, total), more), df, total);
    };
    for (size_t cfo_step = 0; cfo_step < code.cfo_steps; cfo_step++) {
        cfloat weights[code.outer_length];
        cdouble phasor = 1;
        const cdouble step = root_of_unity(cfo_step, 2 * code.outer_length);
        for (size_t k = 0; k < code.outer_length; k++, phasor *= step)
            weights[k] = cfloat(phasor) * code.outer[k];
        for (size_t i = 0; i < code.positions; i += hn::Lanes(df)) {
            auto a = hn::Zero(df), b = a, c = a, d = a;
            for (size_t k = 0; k < code.outer_length; k++) {
                const auto x = hn::LoadU(df, re + i + k * stride),
                           y = hn::LoadU(df, im + i + k * stride);
                const auto cosine = hn::Set(df, weights[k].real()),
                           sine = hn::Set(df, weights[k].imag());
                a = hn::MulAdd(x, cosine, a);
                b = hn::MulAdd(y, sine, b);
                c = hn::MulAdd(y, cosine, c);
                d = hn::MulAdd(x, sine, d);
            }
            add_to(&sums.powers[2 * cfo_step][i], squared_norm(hn::Add(a, b), hn::Sub(c, d)));
            add_to(&sums.powers[2 * cfo_step + 1][i], squared_norm(hn::Sub(a, b), hn::Add(c, d)));
        }
    }
    for (size_t k = 0; k < code.outer_length; k++)
        for (size_t i = 0; i < code.positions; i += hn::Lanes(df))
            add_to(&sums.energies[i], hn::LoadU(df, energy + i + k * stride));
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(filter_at);
HWY_EXPORT(add_antenna);

void filter_at(const filter_bank& bank, const float* re, const float* im, double first, double step,
               size_t count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(filter_at)(bank, re, im, first, step, count, out);
}

void code_search::add(const nested_code& code, const cfloat* signal, float scale)
{
    HWY_DYNAMIC_DISPATCH(add_antenna)(code, signal, scale, *this);
}

void code_search::normalised_correlations(float* out) const
{
    std::fill_n(out, nested_code::positions, 0);
    for (const auto& row : powers)
        for (size_t i = 0; i < nested_code::positions; i++)
            out[i] = std::max(out[i], row[i]);
    for (size_t i = 0; i < nested_code::positions; i++)
        out[i] /= std::max(energies[i] * (nested_code::span / 2), 1e-30f);
}

} // namespace gr::ris::simd
#endif
