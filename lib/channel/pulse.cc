#include "channel/pulse.h"

#include "simd/products.h"

namespace gr::ris {
namespace {

/// Returns a windowed sinc, whose window ends `reach` samples from the peak. The window is the
/// "exponential of semicircle", which is close to a Kaiser window.
double windowed_sinc(double time, double reach)
{
    constexpr double beta = 6;
    if (time == std::round(time) || time > reach)
        return time == 0;
    const double window = std::exp(beta * (std::sqrt(1 - std::pow(time / reach, 2)) - 1));
    return window * std::sin(M_PI * time) / (M_PI * time);
}

} // namespace

size_t pulse::length_for(double passband)
{
    return 2 * size_t(std::ceil(2 / (1 - passband) - 1e-6));
}

pulse::pulse(double passband) : pulse(passband, length_for(passband)) {}

pulse::pulse(double passband, size_t length)
    : d_reach(length_for(passband) / 2), d_length(length), d_table((fractions + 1) * length)
{
    for (size_t entry = 0; entry < d_table.size(); entry++)
        d_table[entry] = windowed_sinc(time_of(entry), d_reach);
}

pulse::pulse(double passband, const std::function<cdouble(double)>& response) : pulse(passband)
{
    constexpr double good_enough = 3e-3;
    constexpr size_t longest = 512;
    shape(passband, response);
    double error = error_of(passband, response);
    for (size_t length = 2 * d_length; error > good_enough && length <= longest; length *= 2) {
        pulse longer(passband, length);
        longer.shape(passband, response);
        // Keep the longer pulse only if it halves the error. More taps do not remove the error that
        // comes from noise and kinks in a measured response.
        if (const double left = longer.error_of(passband, response); left < error / 2) {
            *this = std::move(longer);
            error = left;
        }
    }
}

double pulse::error_of(double passband, const std::function<cdouble(double)>& response) const
{
    constexpr int lines = 100;
    double error = 0, largest = 0;
    for (int line = -lines; line <= lines; line++) {
        const double cycles = passband / 2 * line / lines;
        cdouble spectrum = 0;
        for (size_t tap = 0; tap < d_length; tap++)
            spectrum += cdouble(d_table[tap]) * std::polar(1., -2 * M_PI * cycles * time_of(tap));
        error = std::max(error, std::abs(spectrum - response(cycles)));
        largest = std::max(largest, std::abs(response(cycles)));
    }
    return error / largest;
}

/// Multiplies the spectrum of the windowed sinc by `response`, and transforms the product back to
/// the time domain.
void pulse::shape(double passband, const std::function<cdouble(double)>& response)
{
    // The windowed sinc's spectrum ends at 1 - passband / 2 cycles per sample, where the first
    // image of the passband begins.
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
