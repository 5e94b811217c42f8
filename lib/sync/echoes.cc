#include "sync/echoes.h"

#include "simd/correlation.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t most_taps = 20;
/// A tap is accepted only if its power is this many times that of a tap fitted to noise alone, on
/// average.
constexpr double least_significance = 8;
/// A tap must also account for this fraction of the received power. A weaker echo does no harm.
constexpr double least_share = 1e-5;

const impulse_response& strongest_of(const std::vector<impulse_response>& responses)
{
    return *std::max_element(responses.begin(), responses.end(),
                             [](const auto& a, const auto& b) { return a.power < b.power; });
}

} // namespace

double impulse_response::delay_spread() const
{
    double total = 0, mean = 0, square = 0;
    for (const auto& [delay, gain] : taps) {
        total += std::norm(gain);
        mean += std::norm(gain) * delay;
        square += std::norm(gain) * delay * delay;
    }
    return total > 0 ? std::sqrt(std::max(0., square / total - std::pow(mean / total, 2))) : 0;
}

echo_estimator::echo_estimator(std::vector<float> waveform, size_t reach, size_t step)
    : d_waveform(std::move(waveform)), d_reach(reach), d_step(step),
      d_length(d_waveform.size() - 2 * reach), d_taps(2 * reach / step + 1),
      d_gram(d_taps, std::vector<double>(d_taps))
{
    const std::vector<cfloat> earliest(delayed(0), delayed(0) + d_length);
    for (size_t k = 0; k < d_taps; k++)
        d_gram[0][k] = d_gram[k][0] =
            simd::mean_product(earliest.data(), delayed(k), d_length).real();
    // Delaying both taps by one step changes their correlation only at the two ends.
    for (size_t i = 1; i < d_taps; i++)
        for (size_t k = i; k < d_taps; k++) {
            const float *one = delayed(i), *other = delayed(k);
            double change = 0;
            for (size_t n = 0; n < step; n++)
                change += one[n] * other[n] - one[d_length + n] * other[d_length + n];
            d_gram[i][k] = d_gram[k][i] = d_gram[i - 1][k - 1] + change / d_length;
        }
}

std::vector<impulse_response> echo_estimator::estimate(const sample_block& received) const
{
    std::vector<impulse_response> responses;
    std::vector<std::vector<cdouble>> correlations(received.antennas());
    std::vector<double> noise;
    for (size_t antenna = 0; antenna < received.antennas(); antenna++) {
        for (size_t tap = 0; tap < d_taps; tap++)
            correlations[antenna].push_back(
                simd::mean_product(received[antenna], delayed(tap), d_length));
        const double power = energy_of(received[antenna], d_length) / d_length;
        responses.push_back(choose_taps(correlations[antenna], power));
        noise.push_back((power - responses.back().power) / d_length);
    }

    // The beacon may be too weak at an antenna to show its echoes, although the content is strong
    // there. The strongest antenna's echoes are then the best guess.
    const impulse_response strongest = strongest_of(responses);
    for (size_t antenna = 0; antenna < responses.size() && strongest.power > 0; antenna++) {
        cdouble scale = 0;
        for (const auto& [delay, gain] : strongest.taps)
            scale += std::conj(gain) * correlations[antenna][tap_of(delay)];
        scale /= strongest.power;
        const double power = std::norm(scale) * strongest.power;
        if (responses[antenna].power - power > 2 * least_significance * noise[antenna])
            continue;
        responses[antenna] = {strongest.taps, power};
        for (auto& tap : responses[antenna].taps)
            tap.gain *= scale;
    }
    return responses;
}

/// This is forward selection for a least-squares fit. The normal equations are solved by
/// Gauss-Jordan elimination, whose next pivot is always the tap that explains the most power.
impulse_response echo_estimator::choose_taps(const std::vector<cdouble>& correlations,
                                             double power) const
{
    const size_t count = d_taps;
    auto matrix = d_gram;
    auto right = correlations;

    impulse_response response;
    std::vector<size_t> chosen;
    while (chosen.size() < most_taps) {
        size_t pivot = count;
        double explained =
            std::max(least_significance * (power - response.power) / d_length, least_share * power);
        for (size_t k = 0; k < count; k++)
            // Skip a tap that is almost a linear combination of the chosen taps, because it would
            // make the equations ill-conditioned.
            if (matrix[k][k] > 0.03 && !std::count(chosen.begin(), chosen.end(), k) &&
                std::norm(right[k]) / matrix[k][k] > explained) {
                explained = std::norm(right[k]) / matrix[k][k];
                pivot = k;
            }
        if (pivot == count)
            break;
        chosen.push_back(pivot);
        response.power += explained;
        for (size_t i = 0; i < count; i++) {
            const double factor = i == pivot ? 0 : matrix[i][pivot] / matrix[pivot][pivot];
            for (size_t k = 0; k < count; k++)
                matrix[i][k] -= factor * matrix[pivot][k];
            right[i] -= factor * right[pivot];
        }
    }
    for (const size_t tap : chosen)
        response.taps.push_back({delay_of(tap), right[tap] / matrix[tap][tap]});
    return response;
}

sample_block echo_estimator::through(const std::vector<impulse_response>& responses) const
{
    sample_block received(responses.size(), d_length);
    for (size_t antenna = 0; antenna < responses.size(); antenna++)
        for (const auto& tap : responses[antenna].taps) {
            const auto gain = cfloat(tap.gain);
            const float* sent = delayed(tap_of(tap.delay));
            cfloat* samples = received[antenna];
            for (size_t n = 0; n < d_length; n++)
                samples[n] += gain * sent[n];
        }
    return received;
}

void equalizer::design(const std::vector<impulse_response>& responses, double noise_to_signal)
{
    const size_t size = d_fft.size();
    d_weights = sample_block(responses.size(), size);
    for (size_t antenna = 0; antenna < responses.size(); antenna++) {
        const auto& [taps, power] = responses[antenna];
        std::vector<cfloat> normalised(size);
        const auto main = std::max_element(taps.begin(), taps.end(), [](auto a, auto b) {
            return std::norm(a.gain) < std::norm(b.gain);
        });
        if (power > 0)
            for (const auto& [delay, gain] : taps)
                normalised[(size + delay) % size] =
                    cfloat(gain / std::polar(std::sqrt(power), std::arg(main->gain)));
        else
            normalised[0] = 1;
        // The weights also undo the gain of the two FFTs.
        const auto noise = float(noise_to_signal), scale = (1 + noise) / size;
        const cfloat* bins = d_fft.transform(normalised.data(), size);
        for (size_t k = 0; k < size; k++)
            d_weights[antenna][k] = std::conj(bins[k]) * (scale / (std::norm(bins[k]) + noise));
    }
}

void equalizer::filter(sample_block& block)
{
    const size_t size = d_fft.size();
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        cfloat* samples = block[antenna];
        const cfloat *bins = d_fft.transform(samples, size), *weights = d_weights[antenna];
        // The inverse FFT is the forward FFT between two conjugations.
        for (size_t k = 0; k < size; k++)
            samples[k] = std::conj(bins[k] * weights[k]);
        const cfloat* filtered = d_fft.transform(samples, size);
        for (size_t n = 0; n < size; n++)
            samples[n] = std::conj(filtered[n]);
    }
}

} // namespace gr::ris
