#include "sync/tones.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// A peak counts as a spectral line if its power is this many times the median of the bins around
/// it. With noise alone, about one spectrum in ten thousand has such a peak.
constexpr double least_prominence = 28;

/// Evaluates a block's spectrum near one centre frequency. The block is mixed down by that
/// frequency and decimated to a few values, which makes each evaluation cheap.
class zoomed_spectrum
{
public:
    zoomed_spectrum(sample_block block, double centre)
        : d_antennas(block.antennas()), d_sums(d_antennas * pieces)
    {
        block.shift_frequency(-centre);
        for (size_t piece = 0; piece < pieces; piece++) {
            const size_t first = piece * block.length() / pieces,
                         end = (piece + 1) * block.length() / pieces;
            d_times[piece] = (first + end - 1.) / 2;
            for (size_t antenna = 0; antenna < d_antennas; antenna++)
                for (size_t n = first; n < end; n++)
                    d_sums[antenna * pieces + piece] += cdouble(block[antenna][n]);
        }
        for (cdouble& sum : d_sums)
            sum /= double(block.length());
    }

    /// Returns the least-squares tone at the frequency `offset`, which is relative to the centre,
    /// as is the returned frequency. If `order` is above 0, the amplitudes are replaced by their
    /// derivatives of that order with respect to frequency.
    tone at(double offset, int order = 0) const
    {
        tone fitted{offset, std::vector<cdouble>(d_antennas)};
        for (size_t piece = 0; piece < pieces; piece++) {
            cdouble weight = std::polar(1., -offset * d_times[piece]);
            for (int k = 0; k < order; k++)
                weight *= cdouble(0, -d_times[piece]);
            for (size_t antenna = 0; antenna < d_antennas; antenna++)
                fitted.amplitudes[antenna] += weight * d_sums[antenna * pieces + piece];
        }
        return fitted;
    }

    /// Climbs to the nearest peak by Newton's method, in steps of at most `longest_step`.
    double peak(double longest_step) const
    {
        double offset = 0;
        for (int round = 0; round < 4; round++) {
            const auto value = at(offset).amplitudes, first = at(offset, 1).amplitudes,
                       second = at(offset, 2).amplitudes;
            double slope = 0, curvature = 0;
            for (size_t a = 0; a < d_antennas; a++) {
                slope += (std::conj(value[a]) * first[a]).real();
                curvature += std::norm(first[a]) + (std::conj(value[a]) * second[a]).real();
            }
            const double step = curvature < 0 ? -slope / curvature : std::copysign(1., slope);
            offset += std::clamp(step, -longest_step, longest_step);
        }
        return offset;
    }

private:
    static constexpr size_t pieces = 32;
    size_t d_antennas;
    std::vector<cdouble> d_sums;
    double d_times[pieces];
};

/// Fits a tone near the frequency `guess`, subtracts it from `block`, and returns it.
tone subtract_fitted(sample_block& block, double guess, double dc)
{
    const double bin = 2 * M_PI / block.length(), to_dc = std::remainder(dc - guess, 2 * M_PI);
    const zoomed_spectrum spectrum(block, guess);
    tone fitted = spectrum.at(spectrum.peak(bin / 4));
    fitted.frequency += guess;
    if (std::abs(to_dc) < bin) {
        // Fix the tone at the DC frequency unless that fits clearly worse. An unconstrained
        // frequency always fits slightly better, by about the noise power in one bin.
        const double noise = (block.power() - fitted.power()) / (block.length() * block.antennas());
        if (const tone steady = spectrum.at(to_dc);
            fitted.power() - steady.power() < std::max(5 * noise, 1e-6 * fitted.power()))
            fitted = {dc, steady.amplitudes};
    }
    fitted.add_to(block, -1);
    return fitted;
}

} // namespace

double tone::power() const
{
    double sum = 0;
    for (const cdouble amplitude : amplitudes)
        sum += std::norm(amplitude);
    return sum;
}

void tone::add_to(sample_block& block, double factor, double first) const
{
    std::vector<cfloat> wave(block.length(), 1);
    rotate_phase(wave.data(), wave.size(), std::polar(1., frequency * first),
                 std::polar(1., frequency));
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        const auto amplitude = cfloat(factor * amplitudes[antenna]);
        cfloat* samples = block[antenna];
        for (size_t n = 0; n < wave.size(); n++)
            samples[n] += amplitude * wave[n];
    }
}

std::optional<double> tone_finder::strongest_line(const sample_block& block, double least_power)
{
    const auto powers = d_fft.periodogram(block);
    const size_t size = powers.size(),
                 peak = std::max_element(powers.begin(), powers.end()) - powers.begin();
    constexpr size_t neighbours = 64;
    std::vector<double> around(neighbours);
    for (size_t k = 0; k < neighbours; k++)
        around[k] = powers[(peak + (size + k - neighbours / 2) * (size / block.length())) % size];
    if (powers[peak] > least_prominence * median(std::move(around)) &&
        powers[peak] > least_power * block.length() * block.length())
        return d_fft.frequency_of(peak);
    return std::nullopt;
}

std::vector<tone> tone_finder::extract(sample_block& block, double least_power, double dc)
{
    std::vector<tone> tones;
    while (tones.size() < most_tones) {
        const auto line = strongest_line(block, least_power);
        if (!line)
            break;
        tones.push_back(subtract_fitted(block, *line, dc));
        // Each tone's sidelobes disturbed the fit of the others, so all are fitted again.
        for (size_t k = 0; tones.size() > 1 && k < 2 * tones.size(); k++) {
            tone& again = tones[k % tones.size()];
            again.add_to(block, 1);
            again = subtract_fitted(block, again.frequency, dc);
        }
    }
    return tones;
}

void notch(sample_block& block, double frequency, size_t reach)
{
    const size_t length = block.length();
    block.shift_frequency(-frequency);
    std::vector<cdouble> sums(length + 1);
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        cfloat* samples = block[antenna];
        for (size_t n = 0; n < length; n++)
            sums[n + 1] = sums[n] + cdouble(samples[n]);
        for (size_t n = 0; n < length; n++) {
            const size_t first = n - std::min(n, reach), end = std::min(length, n + reach + 1);
            samples[n] -= cfloat((sums[end] - sums[first]) / double(end - first));
        }
    }
    block.shift_frequency(frequency);
}

} // namespace gr::ris
