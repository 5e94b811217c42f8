#include "sync/down_converter.h"

#include <algorithm>

namespace gr::ris {
namespace {

size_t block_length(size_t samples_per_slot, size_t decimation)
{
    const size_t unit = carrier_search::decimation * decimation;
    return carrier_search::block_slots * samples_per_slot / unit * unit;
}

std::variant<carrier_search, modulation_search> search_for(const sample_block& block,
                                                           bool is_external)
{
    if (is_external)
        return modulation_search(block.antennas(), block.length(), carrier_search::block_slots);
    return carrier_search(block.antennas(), block.length());
}

} // namespace

down_converter::down_converter(size_t antennas, size_t samples_per_slot, bool is_external,
                               bool for_magnitudes)
    : d_samples_per_slot(samples_per_slot),
      d_decimation(std::max<size_t>(1, samples_per_slot / 32)), d_for_magnitudes(for_magnitudes),
      d_filling(antennas, block_length(samples_per_slot, d_decimation)),
      d_search(search_for(d_filling, is_external)), d_dc(antennas), d_mixer_taps(d_decimation)
{
    tune(0);
}

size_t down_converter::take(const input_streams& samples, size_t count)
{
    count = std::min(count, d_filling.length() - d_filled);
    for (size_t antenna = 0; antenna < d_filling.antennas(); antenna++) {
        const auto* parts = reinterpret_cast<const float*>(samples[antenna]);
        std::transform(parts, parts + 2 * count,
                       reinterpret_cast<float*>(d_filling[antenna] + d_filled), finite_or_zero);
    }
    d_filled += count;
    if (d_filled == d_filling.length()) {
        d_blocks.push_back(d_filling);
        std::visit([this](auto& search) { search.push(d_filling); }, d_search);
        d_filled = 0;
    }
    return count;
}

std::optional<sample_block> down_converter::convert(bool retune)
{
    if (d_blocks.size() <= (retune ? carrier_search::look_ahead : 0))
        return std::nullopt;
    search(retune);
    if (d_for_magnitudes)
        remove_dc(d_blocks.front());

    // The mixer is folded into the decimating filter, with its phase in double precision. VOLK's
    // float32 rotator drifts by 0.01 radians over the longest block, which would leave phase steps.
    const sample_block& block = d_blocks.front();
    sample_block out(block.antennas(), block.length() / d_decimation);
    const cdouble step = std::polar(1., -2 * M_PI * d_frequency * d_decimation);
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        cdouble phasor = std::polar(1., -2 * M_PI * d_phase);
        for (size_t i = 0; i < out.length(); i++, phasor *= step) {
            cfloat sum = 0;
            for (size_t k = 0; k < d_decimation; k++)
                sum += block[antenna][i * d_decimation + k] * d_mixer_taps[k];
            out[antenna][i] = sum * cfloat(phasor);
        }
    }
    d_phase = std::fmod(d_phase + d_frequency * block.length(), 1);
    d_blocks.pop_front();
    return out;
}

void down_converter::release_tone()
{
    std::visit([](auto& search) { search.release(); }, d_search);
}

void down_converter::search(bool retune)
{
    if (retune || d_for_magnitudes) {
        if (const auto found =
                std::visit([this](auto& search) { return search.next(d_frequency); }, d_search))
            tune(*found);
    } else if (auto* tones = std::get_if<carrier_search>(&d_search)) {
        tones->skip();
    }
}

/// Removes the DC offset, which would beat with the carrier in an envelope detector. It does
/// nothing while the carrier is within half a cycle per slot of DC, because subtracting the mean
/// would then remove the carrier too.
void down_converter::remove_dc(sample_block& block)
{
    constexpr size_t most_blocks = 256;
    if (std::abs(d_frequency) * d_samples_per_slot < 0.5) {
        d_dc_blocks = 0;
        return;
    }
    d_dc_blocks = std::min(d_dc_blocks + 1, most_blocks);
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        d_dc[antenna] +=
            (mean_of(block[antenna], block.length()) - d_dc[antenna]) / double(d_dc_blocks);
        for (size_t n = 0; n < block.length(); n++)
            block[antenna][n] -= cfloat(d_dc[antenna]);
    }
}

void down_converter::tune(double frequency)
{
    d_frequency = frequency;
    for (size_t k = 0; k < d_decimation; k++)
        d_mixer_taps[k] = cfloat(std::polar(1. / d_decimation, -2 * M_PI * frequency * k));
}

} // namespace gr::ris
