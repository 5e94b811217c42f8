#include "channel/fading.h"

#include "checks.h"

#include <algorithm>

#include <boost/math/special_functions/bessel.hpp> // libc++ lacks the standard one.

namespace gr::ris {
namespace {

/// The spacing, in Doppler periods, of the overlapping time windows that the `doppler` class uses.
/// Cross-fading the windows changes the autocorrelation by less than 0.01 at lags of up to two
/// periods.
constexpr double window_spacing = 16;

} // namespace

rician::rician(const char* k_name, double k, double power)
{
    const double scattered_share = 1 / (1 + checked_number(k_name, k, 0, HUGE_VAL));
    line_of_sight = std::sqrt(power * (1 - scattered_share));
    scattered = std::sqrt(power * scattered_share);
}

double rician::mean_magnitude() const
{
    const double k = std::pow(line_of_sight / scattered, 2);
    if (k > 1000) // For large K the Bessel functions overflow, and this series is accurate to 1e-7.
        return line_of_sight * (1 + 1 / (4 * k));
    return scattered * std::sqrt(M_PI) / 2 * std::exp(-k / 2) *
           ((1 + k) * boost::math::cyl_bessel_i(0, k / 2) +
            k * boost::math::cyl_bessel_i(1, k / 2));
}

void scattering::draw(simd::random_stream stream, const rician& path, size_t count,
                      cfloat* out) const
{
    if (size == 1 || path.scattered == 0)
        return simd::gaussians(stream, 0, count, float(path.line_of_sight), float(path.scattered),
                               out);
    std::fill_n(out, count, float(path.line_of_sight));
    cfloat amplitudes[chunk_size];
    for (size_t done = 0; done < count; done += chunk_size)
        for (const auto& [draw, weight] : terms) {
            const size_t chunk_length = std::min(chunk_size, count - done);
            stream.frame = draw;
            simd::gaussians(stream, done, chunk_length, 0, float(path.scattered), amplitudes);
            simd::scale_add(amplitudes, weight, chunk_length, out + done);
        }
}

doppler::doppler(std::optional<double> shift) : d_shift(shift)
{
    if (shift && !(*shift >= 0 && *shift <= 8))
        refuse("`doppler_per_frame` is the shift in hertz times a frame's seconds, and must be "
               "from 0 to 8, but is ",
               *shift);
}

uint64_t doppler::coherence_frames() const
{
    return d_shift && moves() ? uint64_t(std::min(std::ceil(window_spacing / *d_shift), 1e15)) : 1;
}

scattering doppler::at(const channel_state& state) const
{
    scattering scatter;
    if (!d_shift) {
        scatter.terms[scatter.size++] = {state.frame, 1};
        return scatter;
    }
    const double steps = *d_shift * state.time() / window_spacing, latest = std::floor(steps);
    for (const int64_t age : {0, 1}) {
        const uint64_t window = int64_t(latest) - age;
        const double within = steps - latest + age;
        uint32_t word;
        simd::random_words({state.seed, simd::purpose::doppler, 0, window}, 0, 1, &word);
        const double amplitude =
            std::abs(std::sin(M_PI / 2 * within)) / std::sqrt(scattering::waves);
        for (size_t wave = 0; wave < scattering::waves; wave++) {
            const double arrival_angle =
                2 * M_PI * (wave + std::ldexp(word, -32)) / scattering::waves;
            scatter.terms[scatter.size++] = {
                window * scattering::waves + wave,
                cfloat(std::polar(amplitude,
                                  2 * M_PI * window_spacing * within * std::cos(arrival_angle)))};
        }
    }
    return scatter;
}

} // namespace gr::ris
