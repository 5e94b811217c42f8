#include "sync/preamble_search.h"

#include "simd/metrics.h"
#include "sync/layout.h"

namespace gr::ris {
namespace {

using code = simd::nested_code;

/// The threshold on the normalised correlation. Noise alone exceeds it at about one in a million
/// search positions, which are half a slot apart. Such a false alarm then fails the header's CRC.
constexpr float detection_threshold = 0.125;
/// When all CFOs are tried, this higher threshold gives the same false-alarm rate as
/// `detection_threshold`.
constexpr float wide_threshold = 0.145;
/// A correlation above this is accepted without trying all CFOs. The sidelobes of a preamble with a
/// large CFO never reach it.
constexpr float clear_preamble = 0.5;
/// To save time, all CFOs are tried only at positions where the correlation with the inner (Barker)
/// code is this many times its mean for noise. Noise alone passes this test at a few percent of the
/// positions.
constexpr float least_inner_gain = 1.8;

/// Runs one of the two SIMD searches for the preamble's code on every antenna of the window.
template <class Search>
Search searched(const sample_block& window)
{
    // Scale the samples up as far as possible without their squares overflowing float32. Otherwise
    // a burst could underflow when the window also holds a much stronger spike.
    const float unit = simd::unit_scale(window[0], window.antennas() * window.length());
    Search search;
    for (size_t antenna = 0; antenna < window.antennas(); antenna++)
        search.add(layout::preamble_code, window[antenna], std::min(unit, 0x1p70f) * 0x1p50f);
    return search;
}

void try_small_cfos(const sample_block& window, float* best)
{
    float correlations[code::positions];
    searched<simd::code_search>(window).normalised_correlations(correlations);
    for (size_t i = 0; i < code::positions; i++)
        best[i] = std::max(best[i], correlations[i]);
}

} // namespace

preamble_search::preamble_search()
    : d_tone_finder(simd::code_search::values), d_fft(2 * layout::preamble)
{
}

std::optional<double> preamble_search::next(const matched_filter& filter)
{
    constexpr size_t values = simd::code_search::values;
    const double step = filter.period() / 2;
    while (filter.has_samples_until(d_position + values * step)) {
        sample_block window(filter.antennas(), values);
        for (size_t antenna = 0; antenna < filter.antennas(); antenna++)
            filter.read(antenna, d_position, step, values, window[antenna]);
        scores best{};
        const auto is_clear = [&] {
            return *std::max_element(best.begin(), best.end()) > clear_preamble;
        };
        try_small_cfos(window, best.data());
        if (!is_clear() && notch_tones(window))
            try_small_cfos(window, best.data());
        if (!is_clear())
            try_all_cfos(window, best);

        // A strong preamble crosses the threshold while it only partly overlaps the code. The true
        // peak is therefore sought up to one code length after the first crossing.
        const auto first = std::find_if(best.begin(), best.end(),
                                        [](float score) { return score > detection_threshold; });
        if (size_t(first - best.begin()) + code::span > code::positions) {
            d_position += (first - best.begin()) * step;
            continue;
        }
        const double start =
            d_position + (std::max_element(first, first + code::span) - best.begin()) * step;
        d_position = start + filter.period();
        return start;
    }
    return std::nullopt;
}

/// Notches out the window's spectral lines, and returns whether there were any. Notching the
/// previous burst's carrier line does no harm: the preamble has no carrier line, and the notch
/// filter reaches only across the gap between bursts.
bool preamble_search::notch_tones(sample_block& window)
{
    size_t count = 0;
    for (; count < tone_finder::most_tones; count++) {
        const auto line = d_tone_finder.strongest_line(window, 0);
        if (!line)
            break;
        notch(window, *line, 2 * layout::gap);
    }
    return count > 0;
}

void preamble_search::try_all_cfos(const sample_block& window, scores& best)
{
    float gains[code::positions];
    searched<simd::inner_code_search>(window).gains(gains);

    sample_block despread(window.antennas(), layout::preamble);
    for (size_t i = 0; i < code::positions; i++) {
        if (!(gains[i] > least_inner_gain))
            continue;
        for (size_t antenna = 0; antenna < window.antennas(); antenna++)
            for (size_t k = 0; k < layout::preamble; k++)
                despread[antenna][k] = window[antenna][i + 2 * k] * layout::preamble_sign(k);
        const auto powers = d_fft.periodogram(despread);
        const double correlation = *std::max_element(powers.begin(), powers.end()) /
                                   (despread.power() * layout::preamble * layout::preamble);
        best[i] = std::max(best[i], float(correlation) * detection_threshold / wide_threshold);
    }
}

} // namespace gr::ris
