#include "sync/matched_filter.h"

#include "simd/correlation.h"

#include <algorithm>
#include <numeric>

#include <boost/math/special_functions/bessel.hpp> // libc++ lacks the standard one.

namespace gr::ris {
namespace {

constexpr size_t half_length = 6; ///< Half the length of the interpolation filter, in samples.
/// The buffer keeps this many slots before a preamble: eight for `conditioner::margin`, and two for
/// timing errors.
constexpr size_t spare_slots = 10;

double windowed_sinc(double x)
{
    if (std::abs(x) >= half_length)
        return 0;
    constexpr double kaiser = 4;
    const double window =
        boost::math::cyl_bessel_i(0, kaiser * std::sqrt(1 - x * x / (half_length * half_length)));
    return x == 0 ? window : window * std::sin(M_PI * x) / (M_PI * x);
}

} // namespace

matched_filter::matched_filter(size_t antennas, double period, double guard, bool is_external)
    : d_period(period), d_is_external(is_external),
      d_width(std::max(1., period * (1 - guard) + 1e-9)),
      d_skipped((period - d_width) / (is_external ? 2 : 1)), d_re(antennas), d_im(antennas)
{
    restart(0);
    using bank = simd::filter_bank;
    d_length = (d_width + 2 * half_length - 2) / bank::tap_multiple * bank::tap_multiple +
               bank::tap_multiple;
    d_taps.resize(bank::fractions * d_length);
    for (size_t fraction = 0; fraction < bank::fractions; fraction++) {
        double pulse[2 * half_length];
        for (size_t k = 0; k < 2 * half_length; k++)
            pulse[k] = windowed_sinc(k + 1. - half_length - double(fraction) / bank::fractions);
        // Give every fractional delay exactly unit DC gain. QRM's points are small steps on a large
        // carrier, so even a small gain ripple would disturb them.
        const double gain = d_width * std::accumulate(std::begin(pulse), std::end(pulse), 0.);
        for (size_t k = 0; k < 2 * half_length; k++)
            for (size_t sample = 0; sample < d_width; sample++)
                d_taps[fraction * d_length + k + sample] += pulse[k] / gain;
    }
}

void matched_filter::restart(int64_t first)
{
    const size_t zeros = spare_slots * d_period + 2 * half_length;
    d_first = first - int64_t(zeros);
    for (auto* parts : {&d_re, &d_im})
        for (auto& part : *parts)
            part.assign(zeros, 0);
}

void matched_filter::append(const input_streams& samples, size_t count)
{
    for (size_t antenna = 0; antenna < antennas(); antenna++) {
        const size_t size = d_re[antenna].size();
        d_re[antenna].resize(size + count);
        d_im[antenna].resize(size + count);
        float *re = d_re[antenna].data() + size, *im = d_im[antenna].data() + size;
        const auto* parts = reinterpret_cast<const float*>(samples[antenna]);
        for (size_t i = 0; i < count; i++) {
            re[i] = finite_or_zero(parts[2 * i]);
            im[i] = finite_or_zero(parts[2 * i + 1]);
        }
    }
}

void matched_filter::discard_before(double time)
{
    const auto stale = int64_t(time - spare_slots * d_period) - int64_t(2 * half_length) - d_first;
    const auto size = int64_t(d_re[0].size());
    if (2 * stale < size || stale > size)
        return;
    for (auto* parts : {&d_re, &d_im})
        for (auto& part : *parts)
            part.erase(part.begin(), part.begin() + stale);
    d_first += stale;
}

bool matched_filter::has_samples_until(double time) const
{
    return time + 2 * d_period + d_length <= d_first + int64_t(d_re[0].size());
}

sample_block matched_filter::samples(int64_t first, size_t count) const
{
    sample_block block(antennas(), count);
    const int64_t offset = first - d_first, begin = std::max<int64_t>(0, -offset),
                  end = std::min<int64_t>(count, int64_t(d_re[0].size()) - offset);
    for (size_t antenna = 0; antenna < antennas(); antenna++)
        for (int64_t n = begin; n < end; n++)
            block[antenna][n] = {d_re[antenna][offset + n], d_im[antenna][offset + n]};
    return block;
}

void matched_filter::read(size_t antenna, double start, double step, size_t count,
                          cfloat* out) const
{
    const double first = start - d_first + d_skipped - (half_length - 1);
    // A false detection on noise can ask for times outside the buffer. The whole output is then
    // zero.
    if (!(first >= 0 && first + step * (count - 1.) + d_length + 1 <= d_re[antenna].size() &&
          step > 0))
        std::fill_n(out, count, 0);
    else
        simd::filter_at({d_taps.data(), d_length}, d_re[antenna].data(), d_im[antenna].data(),
                        first, step, count, out);
}

} // namespace gr::ris
