#include "sync/modulation_search.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// The forgetting factor: the sums in `d_fluctuations` are multiplied by this once per block.
constexpr double memory = 0.85;
/// Modulation is detected where the smoothed fluctuation exceeds this many times its median over
/// all bins. Noise alone seldom reaches that, and a signal does above an SNR of about 3 dB per
/// slot.
constexpr double least_fluctuation = 2.3;
/// A bin counts as a spectral line if its magnitude is this many times the median of all bins.
constexpr float least_line = 6;
/// Retuning can corrupt a preamble. Once modulation has been seen in this many blocks, the mixer is
/// therefore retuned only for an error that the preamble search cannot handle. The two tolerances
/// below apply before and after that point, and are in cycles per slot.
constexpr size_t sightings_to_settle = 5;
constexpr double first_tolerance = 0.25, later_tolerance = 0.6;

/// Returns the sums of `width` consecutive values around each one, in a circular sequence.
std::vector<double> moving_sums(const std::vector<double>& values, size_t width)
{
    const size_t size = values.size(), mask = size - 1; // The size is a power of two.
    std::vector<double> sums(size);
    double sum = 0;
    for (size_t k = 0; k < width; k++)
        sum += values[(k - width / 2) & mask];
    for (size_t k = 0; k < size; k++) {
        sums[k] = sum;
        sum += values[(k + width - width / 2) & mask] - values[(k - width / 2) & mask];
    }
    return sums;
}

} // namespace

modulation_search::modulation_search(size_t antennas, size_t block_length, size_t block_slots)
    : d_fft(block_length), d_cycle_per_slot(double(block_slots) / block_length),
      d_magnitudes(antennas * d_fft.size()), d_fluctuations(d_fft.size())
{
    // Apply a Hann window. Without it, the spectral leakage of two strong lines would beat, and
    // look like modulation.
    for (size_t n = 0; n < block_length; n++)
        d_window.push_back(std::pow(std::sin(M_PI * (n + 0.5) / block_length), 2) / block_length);
}

void modulation_search::push(const sample_block& block)
{
    for (double& sum : d_fluctuations)
        sum *= memory;
    std::vector<cfloat> windowed(block.length());
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        for (size_t n = 0; n < windowed.size(); n++)
            windowed[n] = block[antenna][n] * d_window[n];
        const cfloat* bins = d_fft.transform(windowed.data(), windowed.size());
        float* magnitudes = &d_magnitudes[antenna * d_fft.size()];
        for (size_t k = 0; k < d_fft.size(); k++) {
            const double now = std::sqrt(std::norm(cdouble(bins[k]))), change = now - magnitudes[k];
            d_fluctuations[k] += d_blocks > 0 ? change * change : 0;
            magnitudes[k] = now;
        }
    }
    d_blocks++;
}

std::optional<double> modulation_search::next(double tuning)
{
    auto bin = modulated_bin();
    const bool is_settled = d_sightings >= sightings_to_settle;
    if (bin)
        d_sightings++;
    else if (d_sightings == 0)
        bin = strongest_line();
    if (!bin)
        return std::nullopt;
    const double found = d_fft.frequency_of(*bin) / (2 * M_PI),
                 error = std::abs(std::remainder(found - tuning, 1)) / d_cycle_per_slot;
    if (error < (is_settled ? later_tolerance : first_tolerance))
        return std::nullopt;
    if (is_settled)
        d_sightings = 1;
    return found;
}

void modulation_search::release()
{
    d_sightings = sightings_to_settle;
}

std::optional<size_t> modulation_search::modulated_bin()
{
    // Two moving sums in a row smooth the spectrum with a triangular window as wide as the signal's
    // main lobe.
    const size_t width = size_t(d_cycle_per_slot * d_fft.size()) | 1;
    auto smoothed = moving_sums(moving_sums(d_fluctuations, width), width);
    const size_t peak = std::max_element(smoothed.begin(), smoothed.end()) - smoothed.begin();
    const double highest = smoothed[peak];
    if (!(highest > least_fluctuation * median(std::move(smoothed))))
        return std::nullopt;
    return peak;
}

std::optional<size_t> modulation_search::strongest_line() const
{
    const size_t dc_bins = 3 * d_fft.size() / d_window.size();
    const auto first = d_magnitudes.begin(), end = first + d_fft.size();
    const auto peak = std::max_element(first + dc_bins, end - dc_bins);
    if (!(*peak > least_line * median(std::vector(first, end))))
        return std::nullopt;
    return peak - first;
}

} // namespace gr::ris
