#include "sync/carrier_search.h"

#include "sync/layout.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

constexpr double max_cfo = 0.11; ///< The largest CFO that is searched, in cycles per sample.
/// For this many blocks after a tone, a modulated signal can retune the mixer only if its spectral
/// peak is stronger than the tone. This keeps the preamble and the header from pulling the mixer
/// off the tone's frequency.
constexpr size_t blocks_to_hold = 48;
/// A burst's tone is over this many blocks after it began.
constexpr size_t after_the_tone = layout::tone / carrier_search::block_slots;

} // namespace

// Zero-padding makes the FFT's bins narrow. Rounding to the nearest bin then leaves at most half of
// the CFO that the first stage of the preamble search tolerates.
carrier_search::carrier_search(size_t antennas, size_t block_length)
    : d_latest(antennas, 2 * block_length / decimation), d_fft(3 * block_length / decimation),
      d_edge(max_cfo * decimation * d_fft.size())
{
}

void carrier_search::push(const sample_block& block)
{
    const size_t half = d_latest.length() / 2;
    std::vector<cdouble> means;
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        cfloat* decimated = d_latest[antenna];
        std::copy_n(decimated + half, half, decimated);
        const cfloat* samples = block[antenna];
        for (size_t i = 0; i < half; i++, samples += decimation)
            decimated[half + i] = std::accumulate(samples, samples + decimation, cfloat());
        means.push_back(mean_of(decimated, 2 * half));
    }
    d_windows.push_back({d_latest, means, {}});
}

void carrier_search::skip()
{
    d_windows.pop_front();
    d_blocks_held = 0;
}

std::optional<double> carrier_search::next(double tuning)
{
    const auto powers = passing_powers();
    d_windows.pop_front();
    const double mean = std::accumulate(powers.begin(), powers.end(), 0.) / powers.size();
    const auto peak = std::max_element(powers.begin(), powers.end());
    if (++d_blocks_held > blocks_to_hold)
        d_capture_threshold = 0;
    // A peak counts as a pure tone if its main lobe holds over 70% of the power within +/-0.5
    // cycles per slot of the peak. The lobe's power must also exceed 70% of the power within +/-0.5
    // cycles per slot of the current tuning.
    const size_t size = d_fft.size(), half = d_latest.length() / 2;
    const auto power_around = [&](ptrdiff_t bin, double cycles_per_slot) {
        const auto half_width = ptrdiff_t(std::ceil(cycles_per_slot * block_slots * size / half));
        return std::accumulate(
            powers.begin() + std::max<ptrdiff_t>(0, bin - half_width),
            powers.begin() + std::min<ptrdiff_t>(powers.size(), bin + half_width + 1), 0.);
    };
    const ptrdiff_t found = peak - powers.begin(),
                    held = std::lround(tuning * decimation * size + d_edge);
    const bool pure = power_around(found, 0.5 / block_slots) >
                      0.7 * std::max(power_around(found, 0.5), power_around(held, 0.5));
    // Accept a pure tone even below the capture threshold. The threshold may have been set by the
    // data of a missed burst, whose peak can be stronger than the next burst's tone.
    const bool is_stronger = *peak > d_capture_threshold;
    if (!((pure || is_stronger) && *peak > mean * (std::log(powers.size()) + 6)))
        return std::nullopt;
    d_blocks_held = 0;
    // Do not retune to a weaker peak that is close to the current tuning. It may be the carrier
    // line of a burst's content, and retuning would then corrupt that burst's header. If it is a
    // new tone, the current tuning is already close enough.
    if (!is_stronger && std::abs(found - held) < 0.4 * block_slots * size / half)
        return std::nullopt;
    // The factor of 3 keeps pilots that are stronger than the tone from retuning the mixer.
    d_capture_threshold = *peak * (pure ? 3 : 1);
    return (double(found) - d_edge) / (decimation * size);
}

/// Returns the powers of the searched bins, lowest frequency first, after subtracting `dc`.
std::vector<double> carrier_search::spectrum(sample_block samples, const std::vector<cdouble>& dc)
{
    for (size_t antenna = 0; antenna < samples.antennas(); antenna++)
        for (size_t n = 0; n < samples.length(); n++)
            samples[antenna][n] -= cfloat(dc[antenna]);
    auto powers = d_fft.periodogram(samples);
    std::rotate(powers.begin(), powers.end() - d_edge, powers.end());
    powers.resize(2 * d_edge + 1);
    return powers;
}

/// Returns the power spectrum of the oldest window, after removing the spectral lines that last
/// longer than a burst's tone. DC is subtracted as a complex value, so that a burst's tone at zero
/// frequency is not removed with it.
std::vector<double> carrier_search::passing_powers()
{
    std::vector<cdouble> dc(d_latest.antennas());
    std::vector<double> least(2 * d_edge + 1, HUGE_VAL), most(least.size());
    for (size_t later = after_the_tone; later <= look_ahead; later++) {
        auto& [samples, means, powers] = d_windows[later];
        if (powers.empty())
            powers = spectrum(samples, means);
        for (size_t k = 0; k < powers.size(); k++) {
            least[k] = std::min(least[k], powers[k]);
            most[k] = std::max(most[k], powers[k]);
        }
        for (size_t antenna = 0; antenna < dc.size(); antenna++)
            dc[antenna] += means[antenna] / double(look_ahead - after_the_tone + 1);
    }

    auto powers = spectrum(std::move(d_windows.front().samples), dc);
    const double noise_floor = median(powers);
    // Only steady lines are subtracted. Subtracting noise would weaken the burst's tone.
    for (size_t k = 0; k < powers.size(); k++)
        if (least[k] > 3 * noise_floor && most[k] < 3 * least[k])
            powers[k] = std::pow(std::max(0., std::sqrt(powers[k]) - std::sqrt(least[k])), 2);
    return powers;
}

} // namespace gr::ris
