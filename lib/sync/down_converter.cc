#include "sync/down_converter.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

constexpr size_t block_slots = 16;
/// Decimation before the FFT, which needs only the centre of the band.
constexpr size_t fft_decimation = 3;
constexpr double max_cfo = 0.11; ///< The largest CFO that is searched, in cycles per sample.
/// For this many blocks of `block_slots` slots after tuning to a tone, a weaker spectral peak
/// cannot retune the mixer. That outlasts the preamble and the header, whose peaks could otherwise
/// pull the mixer off the tone.
constexpr size_t blocks_to_hold = 48;

/// Returns the FFT size, a power of two. The window is zero-padded until the frequency error from
/// rounding to the nearest bin is at most half of the CFO that the preamble search tolerates.
size_t fft_size(size_t block_size)
{
    size_t size = 1;
    while (size < 3 * block_size / fft_decimation)
        size *= 2;
    return size;
}

} // namespace

down_converter::down_converter(size_t antennas, size_t samples_per_slot)
    : d_antennas(antennas), d_decimation(std::max<size_t>(1, samples_per_slot / 32)),
      d_block_size(block_slots * samples_per_slot / (fft_decimation * d_decimation) *
                   fft_decimation * d_decimation),
      d_samples(antennas * d_block_size), d_out(d_samples.size() / d_decimation),
      d_window(2 * d_samples.size() / fft_decimation), d_mixer_taps(d_decimation),
      d_fft(std::make_unique<fft::fft_complex_fwd>(fft_size(d_block_size)))
{
    tune(0);
}

size_t down_converter::take(const input_streams& samples, size_t count)
{
    count = std::min(count, d_block_size - d_filled);
    for (size_t antenna = 0; antenna < d_antennas; antenna++) {
        const auto* parts = reinterpret_cast<const float*>(samples[antenna]);
        std::transform(parts, parts + 2 * count,
                       reinterpret_cast<float*>(&d_samples[antenna * d_block_size + d_filled]),
                       finite_or_zero);
    }
    d_filled += count;
    return count;
}

input_streams down_converter::convert(bool retune)
{
    slide_window();
    if (retune)
        search_for_tone();
    else
        d_blocks_held = 0;

    // The mixer is folded into the decimating filter, with its phase in double precision. VOLK's
    // float32 rotator drifts by 0.01 radians over the longest block, which would leave phase steps.
    const size_t count = d_block_size / d_decimation;
    const cdouble step = std::polar(1., -2 * M_PI * d_frequency * d_decimation);
    for (size_t antenna = 0; antenna < d_antennas; antenna++) {
        cdouble phasor = std::polar(1., -2 * M_PI * d_phase);
        for (size_t i = antenna * count; i < (antenna + 1) * count; i++, phasor *= step) {
            cfloat sum = 0;
            for (size_t k = 0; k < d_decimation; k++)
                sum += d_samples[i * d_decimation + k] * d_mixer_taps[k];
            d_out[i] = sum * cfloat(phasor);
        }
    }
    d_phase = std::fmod(d_phase + d_frequency * d_block_size, 1);
    d_filled = 0;
    return {d_out.data(), d_antennas, count};
}

void down_converter::slide_window()
{
    const size_t half = d_block_size / fft_decimation;
    for (size_t antenna = 0; antenna < d_antennas; antenna++) {
        cfloat* window = &d_window[2 * antenna * half];
        std::copy_n(window + half, half, window);
        const cfloat* samples = &d_samples[antenna * d_block_size];
        for (size_t i = 0; i < half; i++, samples += fft_decimation)
            window[half + i] = samples[0] + samples[1] + samples[2];
    }
}

void down_converter::search_for_tone()
{
    const size_t half = d_block_size / fft_decimation, size = d_fft->inbuf_length();
    const auto edge = size_t(max_cfo * fft_decimation * size);
    d_powers.assign(2 * edge + 1, 0);
    for (size_t antenna = 0; antenna < d_antennas; antenna++) {
        const cfloat* window = &d_window[2 * antenna * half];
        std::fill(std::copy_n(window, 2 * half, d_fft->get_inbuf()), d_fft->get_inbuf() + size, 0);
        d_fft->execute();
        const cfloat* bins = d_fft->get_outbuf();
        for (size_t k = 0; k < d_powers.size(); k++)
            d_powers[k] += std::norm(cdouble(bins[(k - edge) & (size - 1)]));
    }

    double mean = 0;
    for (const double power : d_powers)
        mean += power / d_powers.size();
    const auto peak = std::max_element(d_powers.begin(), d_powers.end());
    if (++d_blocks_held > blocks_to_hold)
        d_capture_threshold = 0;
    // Always retune to a pure tone, even below the threshold: the rest of a missed burst may have
    // had a stronger peak than the next burst's tone. A peak is pure if its main lobe holds over
    // 70% of the power within half a cycle per slot of it. A spur passes that test too, so the lobe
    // must also exceed 70% of the power in an equally wide band around the current tuning.
    const auto power_around = [&](ptrdiff_t bin, double cycles_per_slot) {
        const auto half_width = ptrdiff_t(std::ceil(cycles_per_slot * block_slots * size / half));
        return std::accumulate(
            d_powers.begin() + std::max<ptrdiff_t>(0, bin - half_width),
            d_powers.begin() + std::min<ptrdiff_t>(d_powers.size(), bin + half_width + 1), 0.);
    };
    const ptrdiff_t found = peak - d_powers.begin(),
                    held = std::lround(d_frequency * fft_decimation * size + edge);
    const bool pure = power_around(found, 0.5 / block_slots) >
                      0.7 * std::max(power_around(found, 0.5), power_around(held, 0.5));
    if ((pure || *peak > d_capture_threshold) && *peak > mean * (std::log(d_powers.size()) + 6)) {
        // The factor of 3 keeps pilots that are stronger than the tone from retuning the mixer.
        d_capture_threshold = *peak * (pure ? 3 : 1);
        d_blocks_held = 0;
        tune((double(found) - edge) / (fft_decimation * size));
    }
}

void down_converter::tune(double frequency)
{
    d_frequency = frequency;
    for (size_t k = 0; k < d_decimation; k++)
        d_mixer_taps[k] = cfloat(std::polar(1. / d_decimation, -2 * M_PI * frequency * k));
}

} // namespace gr::ris
