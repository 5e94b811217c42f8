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

cdouble mean_product(const cfloat* samples, const float* weights, size_t count)
{
    auto sum_re = hn::Zero(df), sum_im = sum_re;
    size_t i = 0;
    for (; i + hn::Lanes(df) <= count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, samples + i, count - i, re, im);
        sum_re = hn::MulAdd(re, hn::LoadU(df, weights + i), sum_re);
        sum_im = hn::MulAdd(im, hn::LoadU(df, weights + i), sum_im);
    }
    cfloat sum(hn::GetLane(hn::SumOfLanes(df, sum_re)), hn::GetLane(hn::SumOfLanes(df, sum_im)));
    for (; i < count; i++)
        sum += samples[i] * weights[i];
    return cdouble(sum) / double(count);
}

HWY_INLINE void add_to(float* total, floats more)
{
    hn::StoreU(hn::Add(hn::LoadU(df, total), more), df, total);
}

/// Splits the samples of one search into scaled real and imaginary parts.
HWY_INLINE void split(const cfloat* signal, float scale, float* re, float* im)
{
    for (size_t i = 0; i < code_search::values; i++) {
        re[i] = signal[i].real() * scale;
        im[i] = signal[i].imag() * scale;
    }
}

/// Correlates one antenna's samples with the code, and adds the result to `sums`. The carrier
/// frequency offset (CFO) barely rotates the phase within the inner code's seven chips. The inner
/// code is therefore correlated only once per position, and only the outer code is correlated once
/// per CFO hypothesis.
void add_antenna(const nested_code& code, const cfloat* signal, float scale, code_search& sums)
{
    constexpr size_t values = code_search::values, stride = 2 * code.inner_length;
    float re[values + 2 * max_lanes] = {}, im[values + 2 * max_lanes] = {}, energy[values];
    split(signal, scale, re, im);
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

void add_inner_codes(const nested_code& code, const cfloat* signal, float scale,
                     inner_code_search& sums)
{
    constexpr size_t values = code_search::values;
    float re[values + 2 * max_lanes] = {}, im[values + 2 * max_lanes] = {};
    split(signal, scale, re, im);
    for (size_t hypothesis = 0; hypothesis < sums.hypotheses; hypothesis++) {
        cfloat weights[code.inner_length];
        for (size_t k = 0; k < code.inner_length; k++)
            weights[k] = cfloat(root_of_unity(hypothesis * k, sums.hypotheses)) * code.inner[k];
        for (size_t i = 0; i + max_lanes <= values; i += hn::Lanes(df)) {
            auto sum_re = hn::Zero(df), sum_im = sum_re;
            for (size_t k = 0; k < code.inner_length; k++) {
                const auto x = hn::LoadU(df, re + i + 2 * k), y = hn::LoadU(df, im + i + 2 * k);
                const auto cosine = hn::Set(df, weights[k].real()),
                           sine = hn::Set(df, weights[k].imag());
                sum_re = hn::MulAdd(x, cosine, hn::MulAdd(y, sine, sum_re));
                sum_im = hn::MulAdd(y, cosine, hn::NegMulAdd(x, sine, sum_im));
            }
            const auto power = squared_norm(sum_re, sum_im);
            add_to(&sums.powers[hypothesis][i], power);
            // By Parseval's theorem, the mean power of all hypotheses is the signal's energy.
            add_to(&sums.energies[i], hn::Mul(power, hn::Set(df, 1.f / sums.hypotheses)));
        }
    }
}

void inner_code_gains(const inner_code_search& sums, float* out)
{
    const auto over_repeats = [](const float* first) HWY_ATTR {
        auto sum = hn::Zero(df);
        for (size_t k = 0; k < nested_code::outer_length; k++)
            sum = hn::Add(sum, hn::LoadU(df, first + k * 2 * nested_code::inner_length));
        return sum;
    };
    for (size_t i = 0; i < nested_code::positions; i += hn::Lanes(df)) {
        auto best = hn::Zero(df);
        for (const auto& powers : sums.powers)
            best = hn::Max(best, over_repeats(powers + i));
        const auto energy = hn::Max(over_repeats(sums.energies + i), hn::Set(df, 1e-30f));
        hn::StoreU(hn::Div(best, energy), df, out + i);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(filter_at);
HWY_EXPORT(mean_product);
HWY_EXPORT(add_antenna);
HWY_EXPORT(add_inner_codes);
HWY_EXPORT(inner_code_gains);

void filter_at(const filter_bank& bank, const float* re, const float* im, double first, double step,
               size_t count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(filter_at)(bank, re, im, first, step, count, out);
}

cdouble mean_product(const cfloat* samples, const float* weights, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(mean_product)(samples, weights, count);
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

void inner_code_search::add(const nested_code& code, const cfloat* signal, float scale)
{
    HWY_DYNAMIC_DISPATCH(add_inner_codes)(code, signal, scale, *this);
}

void inner_code_search::gains(float* out) const
{
    HWY_DYNAMIC_DISPATCH(inner_code_gains)(*this, out);
}

} // namespace gr::ris::simd
#endif
