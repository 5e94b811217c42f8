#include "simd/short_frames.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/short_frames.cc"
#include <hwy/foreach_target.h>

#include "simd/metrics-inl.h"
#include "simd/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

/// Calls `use(counter, item)` for each value of the Threefry counter that is needed to generate the
/// first `items` random numbers of a stream. Each counter value yields `items_per_counter` numbers.
/// `item` is the position in the stream of the first of them, and the others follow at intervals of
/// `tile_counters` (see random-inl.h).
template <class Use>
HWY_INLINE void each_counter(size_t items, size_t items_per_counter, Use use)
{
    for (size_t first = 0; first < items; first += items_per_counter * tile_counters)
        for (size_t k = 0; k < std::min(tile_counters, items - first); k++)
            use(first / items_per_counter + k, first + k);
}

/// Simulates one frame per lane. Signal and noise are divided by the link's gain, which keeps their
/// values near 1.
class frame_lanes
{
public:
    explicit frame_lanes(const amplitude_link& link)
        : link(link), labels(link.patterns.size()), sums(link.groups + 1),
          responses(2 * link.factors.size() / link.groups), points(2 * labels),
          estimates(link.pilots ? 2 * labels : 1), pilot_noise(link.pilots ? 2 * labels : 1),
          known(link.pilots ? estimates.get() : points.get()),
          sent(link.symbols + 3 * tile_counters), noise(2 * (link.symbols + tile_counters))
    {
    }

    /// Draws each lane's channel and computes its received constellation. Returns the sum of the
    /// elements' amplitudes.
    floats draw_points(uint64_t frame)
    {
        draw_amplitudes(frame);
        for (size_t p = 0; p < link.factors.size() / link.groups; p++) {
            auto re = hn::Zero(df), im = re;
            for (size_t group = 0; group < link.groups; group++) {
                const cfloat factor = link.factors[p * link.groups + group];
                re = hn::MulAdd(load_row(df, sums.get(), group), hn::Set(df, factor.real()), re);
                im = hn::MulAdd(load_row(df, sums.get(), group), hn::Set(df, factor.imag()), im);
            }
            store_row(df, re, responses.get(), 2 * p);
            store_row(df, im, responses.get(), 2 * p + 1);
        }
        for (size_t label = 0; label < labels; label++) {
            floats re, im;
            scale_row(responses.get(), link.patterns[label], link.carriers[label], re, im);
            store_row(df, re, points.get(), 2 * label);
            store_row(df, im, points.get(), 2 * label + 1);
        }
        auto total = hn::Zero(df);
        for (size_t group = 0; group < link.groups; group++)
            total = hn::Add(total, load_row(df, sums.get(), group));
        return total;
    }

    /// Simulates pilot-based channel estimation by adding noise to the true points. `deviation` is
    /// the noise's standard deviation after averaging over the pilots.
    void estimate_points(uint64_t frame, float deviation)
    {
        draw_noise(purpose::pilots, frame, link.probes.back() + 1, deviation, pilot_noise.get());
        for (size_t label = 0; label < labels; label++) {
            floats re, im;
            scale_row(pilot_noise.get(), link.probes[label], link.probe_factors[label], re, im);
            store_row(df, hn::Add(re, load_row(df, points.get(), 2 * label)), estimates.get(),
                      2 * label);
            store_row(df, hn::Add(im, load_row(df, points.get(), 2 * label + 1)), estimates.get(),
                      2 * label + 1);
        }
    }

    void draw_symbols(uint64_t frame, float deviation)
    {
        const threefry data({link.seed, purpose::data, 0, frame});
        each_counter(link.symbols, 4, [&](uint32_t counter, size_t k) HWY_ATTR {
            words w[4];
            data.by_frames(counter, w[0], w[1], w[2], w[3]);
            for (size_t i = 0; i < 4; i++)
                store_row(du, hn::ShiftRightSame(w[i], 32 - link.bits), sent.get(),
                          k + i * tile_counters);
        });
        draw_noise(purpose::noise, frame, link.symbols, deviation, noise.get());
    }

    /// Detects symbol k, and returns a mask of its wrong bits. It also sets the squared distances
    /// to the nearest and the second-nearest point.
    HWY_INLINE words detect(size_t k, floats& least, floats& second_least) const
    {
        const auto label = load_row(du, sent.get(), k);
        const auto at = hn::Add(hn::Mul(hn::BitCast(di, label), hn::Set(di, 2 * hn::Lanes(df))),
                                hn::Iota(di, 0));
        const auto re =
            hn::Add(load_row(df, noise.get(), 2 * k), hn::GatherIndex(df, points.get(), at));
        const auto im = hn::Add(load_row(df, noise.get(), 2 * k + 1),
                                hn::GatherIndex(df, points.get() + hn::Lanes(df), at));
        auto best = hn::Zero(du);
        least = second_least = infinity(df);
        for (uint32_t other = 0; other < labels; other++) {
            const auto distance = squared_norm(hn::Sub(re, load_row(df, known, 2 * other)),
                                               hn::Sub(im, load_row(df, known, 2 * other + 1)));
            second_least = hn::Min(second_least, hn::Max(least, distance));
            keep_least(distance, hn::Set(du, other), least, best);
        }
        return hn::Xor(best, label);
    }

private:
    /// Multiplies a vector of complex values by `factor`. Its real parts are in row 2 * `row` of
    /// `rows`, and its imaginary parts are in the next row.
    static HWY_INLINE void scale_row(const float* rows, size_t row, cfloat factor, floats& re,
                                     floats& im)
    {
        const auto x = load_row(df, rows, 2 * row), y = load_row(df, rows, 2 * row + 1);
        const auto a = hn::Set(df, factor.real()), b = hn::Set(df, factor.imag());
        re = hn::NegMulAdd(y, b, hn::Mul(x, a));
        im = hn::MulAdd(y, a, hn::Mul(x, b));
    }

    HWY_INLINE void draw_noise(purpose use, uint64_t frame, size_t count, float deviation,
                               float* rows) const
    {
        const threefry noise_words({link.seed, use, 0, frame});
        each_counter(count, 2, [&](uint32_t counter, size_t k) HWY_ATTR {
            words w[4];
            noise_words.by_frames(counter, w[0], w[1], w[2], w[3]);
            for (size_t i = 0; i < 4 && k < count; i += 2, k += tile_counters) {
                floats re, im;
                box_muller(w[i], w[i + 1], 0, deviation, re, im);
                store_row(df, re, rows, 2 * k);
                store_row(df, im, rows, 2 * k + 1);
            }
        });
    }

    void draw_amplitudes(uint64_t frame)
    {
        const size_t count = link.element_groups.size();
        const threefry one({link.seed, link.rayleigh_hops.front(), 0, frame});
        const threefry other({link.seed, link.rayleigh_hops.back(), 0, frame});
        const auto add = [&](size_t n, floats power) HWY_ATTR {
            const size_t group = n < count ? link.element_groups[n] : link.groups;
            store_row(df, hn::Add(load_row(df, sums.get(), group), hn::Sqrt(power)), sums.get(),
                      group);
        };
        std::fill_n(sums.get(), (link.groups + 1) * hn::Lanes(df), 0);
        each_counter(count, 2, [&](uint32_t counter, size_t n) HWY_ATTR {
            words a, b, c, d;
            one.by_frames(counter, a, b, c, d);
            auto first = gaussian_power(a, b), second = gaussian_power(c, d);
            if (link.rayleigh_hops.size() > 1) {
                other.by_frames(counter, a, b, c, d);
                first = hn::Mul(first, gaussian_power(a, b));
                second = hn::Mul(second, gaussian_power(c, d));
            }
            add(n, first);
            add(n + tile_counters, second);
        });
    }

    const amplitude_link& link;
    const size_t labels;
    /// The summed amplitude of each group. One extra entry collects the surplus random amplitudes
    /// that are generated beyond the last element.
    scratch<float> sums;
    scratch<float> responses, points, estimates, pilot_noise;
    /// The detector's constellation: `estimates` if there are pilots, and otherwise the true
    /// `points`.
    const float* const known;
    scratch<uint32_t> sent;
    scratch<float> noise;
};

void count_in_lanes(const amplitude_link& link, float noise_deviation, uint64_t first_frame,
                    size_t frames, frame_errors* errors)
{
    frame_lanes lanes(link);
    const float deviation = noise_deviation / link.gain;
    // A generous bound on a received point's rounding error, relative to the sum of the amplitudes.
    const float rounding =
        0x1p-23f * (8 + std::sqrt(link.element_groups.size() / link.groups + link.groups));
    for (size_t i = 0; i < frames; i += hn::Lanes(df)) {
        const auto total = lanes.draw_points(first_frame + i);
        lanes.draw_symbols(first_frame + i, deviation);
        auto scale = total;
        if (link.pilots) {
            const float pilot_deviation = deviation / std::sqrt(float(link.pilots));
            lanes.estimate_points(first_frame + i, pilot_deviation);
            scale = hn::Add(total, hn::Set(df, 4 * pilot_deviation));
        }
        auto all = hn::Zero(du), leading = all, symbols = all, uncertain = all;
        for (size_t k = 0; k < link.symbols; k++) {
            floats least, second_least;
            const auto wrong = lanes.detect(k, least, second_least);
            all = hn::Add(all, hn::PopulationCount(wrong));
            symbols = hn::Add(symbols, hn::Min(wrong, hn::Set(du, 1)));
            leading = hn::Add(leading, hn::PopulationCount(
                                           hn::ShiftRightSame(wrong, link.bits - link.index_bits)));
            const auto far = hn::Sqrt(second_least),
                       rounding_error = hn::Mul(hn::Add(scale, far), hn::Set(df, rounding));
            const auto clear =
                hn::Gt(hn::Sub(second_least, least), hn::Mul(hn::Add(far, far), rounding_error));
            uncertain = hn::Or(uncertain, hn::BitCast(du, hn::VecFromMask(df, hn::Not(clear))));
        }
        HWY_ALIGN uint32_t counts[3][max_lanes];
        hn::Store(hn::Or(all, uncertain), du, counts[0]);
        hn::Store(leading, du, counts[1]);
        hn::Store(symbols, du, counts[2]);
        for (size_t lane = 0; lane < std::min(frames - i, hn::Lanes(du)); lane++)
            errors[i + lane] = {counts[0][lane], counts[1][lane], counts[2][lane]};
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(count_in_lanes);

void count_short_frames(const amplitude_link& link, float noise_deviation, uint64_t first_frame,
                        size_t frames, frame_errors* errors)
{
    HWY_DYNAMIC_DISPATCH(count_in_lanes)
    (link, noise_deviation, first_frame, frames, errors);
}

} // namespace gr::ris::simd
#endif
