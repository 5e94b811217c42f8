// With (h1, h2) normalised, the Alamouti combiner is unitary and preserves distances. A codeword's
// squared distance is therefore the sum of its two symbols' squared distances after combining. Each
// is computed as |u - c|^2, which stays accurate at any SNR.
#include "simd/combining.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/combining.cc"
#include <hwy/foreach_target.h>

#include "simd/metrics-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

using layout = alamouti_combiner::layout;

/// Two complex values per lane: a codeword's two received slots, or its two combined symbols.
struct pairs {
    floats re1, im1, re2, im2;
};

HWY_INLINE pairs load_codewords(const cfloat* from, size_t remaining, float scale)
{
    const auto* parts = reinterpret_cast<const float*>(from);
    float padded[4 * max_lanes];
    if (HWY_UNLIKELY(remaining < hn::Lanes(df))) {
        std::fill(std::copy_n(parts, 4 * remaining, padded), std::end(padded), 0);
        parts = padded;
    }
    floats y[4];
    hn::LoadInterleaved4(df, parts, y[0], y[1], y[2], y[3]);
    const auto factor = hn::Set(df, scale);
    return {hn::Mul(y[0], factor), hn::Mul(y[1], factor), hn::Mul(y[2], factor),
            hn::Mul(y[3], factor)};
}

/// The Alamouti combiner: u1 = h1* z1 + h2 z2* and u2 = h2* z1 - h1 z2*, where z = y - d.
HWY_INLINE pairs combine(const pairs& y, const alamouti_combiner::channel& channel)
{
    const auto d_re = hn::Set(df, channel.d.real()), d_im = hn::Set(df, channel.d.imag());
    const pairs z = {hn::Sub(y.re1, d_re), hn::Sub(y.im1, d_im), hn::Sub(y.re2, d_re),
                     hn::Sub(y.im2, d_im)};
    const auto a = hn::Set(df, channel.h1.real()), b = hn::Set(df, channel.h1.imag());
    const auto c = hn::Set(df, channel.h2.real()), d = hn::Set(df, channel.h2.imag());
    using hn::Mul, hn::MulAdd, hn::NegMulAdd;
    return {MulAdd(a, z.re1, MulAdd(b, z.im1, MulAdd(c, z.re2, Mul(d, z.im2)))),
            NegMulAdd(b, z.re1, MulAdd(a, z.im1, NegMulAdd(c, z.im2, Mul(d, z.re2)))),
            MulAdd(c, z.re1, NegMulAdd(a, z.re2, NegMulAdd(b, z.im2, Mul(d, z.im1)))),
            NegMulAdd(d, z.re1, MulAdd(c, z.im1, NegMulAdd(b, z.re2, Mul(a, z.im2))))};
}

/// Returns the squared distance from (re, im) to the nearest PSK point of radius `gain`. PSK is
/// symmetric, so the sample is first reflected into the sector from 0 to 45 degrees.
HWY_INLINE floats least_distance(floats re, floats im, float gain, size_t point_bits)
{
    re = hn::Abs(re);
    im = hn::Abs(im);
    if (point_bits == 1)
        return squared_norm(hn::Sub(re, hn::Set(df, gain)), im);
    const auto high = hn::Max(re, im), low = hn::Min(re, im);
    auto least = squared_norm(hn::Sub(high, hn::Set(df, gain)), low);
    if (point_bits >= 3)
        least = hn::Min(least, squared_distance(high, low, gain * cfloat(M_SQRT1_2, M_SQRT1_2)));
    if (point_bits >= 4)
        least =
            hn::Min(least, squared_distance(high, low,
                                            gain * cfloat(std::cos(M_PI / 8), std::sin(M_PI / 8))));
    return least;
}

/// Appends the label of the PSK point nearest to (re, im) to `labels`, as the lowest `bits` bits.
template <int bits>
HWY_INLINE words append_nearest(const layout& code, words labels, floats re, floats im)
{
    if constexpr (bits == 2) {
        // With Gray labels, each QPSK bit tells on which side of one diagonal the sample lies.
        for (const auto side : {hn::Add(re, im), hn::Sub(re, im)})
            labels = hn::Or(hn::ShiftLeft<1>(labels), hn::ShiftRight<31>(hn::BitCast(du, side)));
        return labels;
    }
    auto least = infinity(df);
    auto best = hn::Zero(du);
    for (uint32_t label = 0; label < 1 << bits; label++) {
        const cfloat away = -code.points[label];
        keep_least(hn::MulAdd(re, hn::Set(df, away.real()), hn::Mul(im, hn::Set(df, away.imag()))),
                   hn::Set(du, label), least, best);
    }
    return hn::Or(hn::ShiftLeft<bits>(labels), best);
}

template <int bits>
void labels_of_order(const layout& code, const cfloat* received, size_t count, uint32_t* labels)
{
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        const pairs y = load_codewords(received + 2 * i, count - i, code.scale);
        pairs kept = y;
        auto least = infinity(df);
        auto best = hn::Zero(du);
        for (uint32_t c = 0; c < code.channels.size(); c++) {
            const pairs u = combine(y, code.channels[c]);
            const auto cost = hn::Add(least_distance(u.re1, u.im1, code.gains[c], bits),
                                      least_distance(u.re2, u.im2, code.gains[c], bits));
            const auto less = hn::Lt(cost, least);
            kept = {hn::IfThenElse(less, u.re1, kept.re1), hn::IfThenElse(less, u.im1, kept.im1),
                    hn::IfThenElse(less, u.re2, kept.re2), hn::IfThenElse(less, u.im2, kept.im2)};
            keep_least(cost, hn::Set(du, c), least, best);
        }
        best = append_nearest<bits>(code, best, kept.re1, kept.im1);
        best = append_nearest<bits>(code, best, kept.re2, kept.im2);
        store_some(du, best, count - i, labels + i);
    }
}

void combined_labels(const layout& code, const cfloat* received, size_t count, uint32_t* labels)
{
    constexpr std::array by_bits = {labels_of_order<1>, labels_of_order<2>, labels_of_order<3>,
                                    labels_of_order<4>};
    by_bits[code.point_bits - 1](code, received, count, labels);
}

void combined_llrs(const layout& code, const cfloat* received, size_t count, float factor,
                   float* out)
{
    const size_t order = code.points.size(), bits = code.channel_bits + 2 * code.point_bits;
    float* firsts = code.metrics.get();
    float* seconds = firsts + order * hn::Lanes(df);
    float* channels = seconds + order * hn::Lanes(df);
    for (size_t i = 0; i < count; i += hn::Lanes(df), out += bits * hn::Lanes(df)) {
        const pairs y = load_codewords(received + 2 * i, count - i, code.scale);
        std::fill(firsts, channels, HUGE_VALF);
        for (size_t c = 0; c < code.channels.size(); c++) {
            const pairs u = combine(y, code.channels[c]);
            const float gain = code.gains[c];
            const auto least1 = least_distance(u.re1, u.im1, gain, code.point_bits);
            const auto least2 = least_distance(u.re2, u.im2, gain, code.point_bits);
            store_row(df, hn::Add(least1, least2), channels, c);
            for (size_t x = 0; x < order; x++) {
                const cfloat point = gain * code.points[x];
                const auto first = hn::Add(squared_distance(u.re1, u.im1, point), least2);
                const auto second = hn::Add(squared_distance(u.re2, u.im2, point), least1);
                store_row(df, hn::Min(load_row(df, firsts, x), first), firsts, x);
                store_row(df, hn::Min(load_row(df, seconds, x), second), seconds, x);
            }
        }
        store_llrs(df, channels, code.channel_bits, factor, count - i, bits, out);
        store_llrs(df, firsts, code.point_bits, factor, count - i, bits, out + code.channel_bits);
        store_llrs(df, seconds, code.point_bits, factor, count - i, bits,
                   out + bits - code.point_bits);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(combined_labels);
HWY_EXPORT(combined_llrs);

alamouti_combiner::alamouti_combiner(size_t channel_bits, const std::vector<cdouble>& points)
    : d_layout{channel_bits,
               hwy::FloorLog2(points.size()),
               {points.begin(), points.end()},
               std::vector<channel>(1 << channel_bits),
               std::vector<float>(1 << channel_bits),
               scratch<float>(2 * points.size() + (1 << channel_bits))}
{
}

void alamouti_combiner::set_channels(const channel* channels)
{
    auto& code = d_layout;
    code.scale = unit_scale(reinterpret_cast<const cfloat*>(channels), 3 * code.channels.size());
    for (size_t c = 0; c < code.channels.size(); c++) {
        const cdouble h1 = channels[c].h1, h2 = channels[c].h2;
        const double gain = std::sqrt(std::norm(h1) + std::norm(h2));
        code.gains[c] = gain * code.scale;
        code.channels[c] = {channels[c].d * code.scale, gain > 0 ? cfloat(h1 / gain) : 1,
                            gain > 0 ? cfloat(h2 / gain) : 0};
    }
}

void alamouti_combiner::decide(const cfloat* const* received, size_t count, uint32_t* labels) const
{
    HWY_DYNAMIC_DISPATCH(combined_labels)(d_layout, received[0], count, labels);
}

void alamouti_combiner::llrs(const cfloat* const* received, size_t count, double noise_power,
                             float* out) const
{
    const float factor = llr_factor(noise_power, d_layout.scale);
    HWY_DYNAMIC_DISPATCH(combined_llrs)(d_layout, received[0], count, factor, out);
}

} // namespace gr::ris::simd
#endif
