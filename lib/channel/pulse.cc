#include "channel/pulse.h"

#include "simd/products.h"

namespace gr::ris {
namespace {

/// Returns a sinc under a window that ends `reach` samples from the peak. The window is the
/// exponential of a semicircle, which is close to Kaiser's.
double windowed_sinc(double time, double reach)
{
    constexpr double beta = 6;
    if (time == std::round(time))
        return time == 0;
    const double window = std::exp(beta * (std::sqrt(1 - std::pow(time / reach, 2)) - 1));
    return window * std::sin(M_PI * time) / (M_PI * time);
}

} // namespace

size_t pulse::length_for(double passband)
{
    return 2 * size_t(std::ceil(2 / (1 - passband) - 1e-6));
}

pulse::pulse(double passband) : d_length(length_for(passband)), d_table((fractions + 1) * d_length)
{
    for (size_t entry = 0; entry < d_table.size(); entry++)
        d_table[entry] = windowed_sinc(time_of(entry), d_length / 2);
}

/// Multiplies the flat pulse's spectrum by the response, and transforms the product back.
pulse::pulse(double passband, const std::function<cdouble(double)>& response) : pulse(passband)
{
    // The flat pulse's spectrum ends where the next image of the passband begins.
    const double step = 0.5 / d_length;
    const auto last = int64_t((1 - passband / 2) / step);
    std::vector<cfloat> shaped(d_table.size()), wave(d_table.size());
    for (int64_t line = -last; line <= last; line++) {
        const cdouble per_tap = std::polar(1., 2 * M_PI * line * step);
        for (size_t first = 0; first < wave.size(); first += d_length) {
            cdouble phasor = std::polar(1., 2 * M_PI * line * step * time_of(first));
            for (size_t tap = 0; tap < d_length; tap++, phasor *= per_tap)
                wave[first + tap] = cfloat(phasor);
        }
        const double spectrum =
            simd::dot(d_table.data(), wave.data(), fractions * d_length).real() / fractions;
        simd::scale_add(wave.data(), cfloat(response(line * step) * spectrum * step), wave.size(),
                        shaped.data());
    }
    d_table = std::move(shaped);
}

double pulse::time_of(size_t entry) const
{
    return double(entry % d_length) - centre() - double(entry / d_length) / fractions;
}

void pulse::add(cfloat gain, double delay, cfloat* taps) const
{
    if (gain == 0.f)
        return;
    const auto steps = size_t(delay * fractions);
    const auto later = float(delay * fractions - steps);
    const cfloat* row = &d_table[steps % fractions * d_length];
    taps += steps / fractions;
    simd::scale_add(row, gain * (1 - later), d_length, taps);
    simd::scale_add(row + d_length, gain * later, d_length, taps);
}

} // namespace gr::ris
