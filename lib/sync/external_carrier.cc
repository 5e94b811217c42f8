#include "sync/external_carrier.h"

#include "sync/layout.h"
#include "sync/tones.h"
#include "sync/tracking.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t block_slots = 8;

std::vector<cdouble> block_means(const cfloat* values, size_t count, size_t block)
{
    std::vector<cdouble> means;
    for (size_t first = 0; first + block <= count; first += block)
        means.push_back(mean_of(values + first, block));
    return means;
}

/// Returns the differences between consecutive values, with their mean subtracted. This turns a
/// random walk into white noise, and removes a linear drift.
std::vector<cdouble> centred_steps(const std::vector<cdouble>& values)
{
    const cdouble mean = (values.back() - values.front()) / (values.size() - 1.);
    std::vector<cdouble> steps;
    for (size_t i = 1; i < values.size(); i++)
        steps.push_back(values[i] - values[i - 1] - mean);
    return steps;
}

/// Estimates how fast the complex gain drifts that is common to the carrier and the beacon.
carrier_wander wander_of(const sample_block& slots, const std::vector<float>& signs,
                         const std::vector<cdouble>& beacon, double noise_power)
{
    std::vector<cdouble> sums(slots.length() / block_slots);
    std::vector<double> energies(sums.size());
    for (size_t antenna = 0; antenna < slots.antennas(); antenna++) {
        const cdouble carrier = mean_of(slots[antenna], slots.length());
        for (size_t k = 0; k < sums.size() * block_slots; k++) {
            const cdouble expected = carrier + beacon[antenna] * double(signs[k]);
            sums[k / block_slots] += std::conj(expected) * cdouble(slots[antenna][k]);
            energies[k / block_slots] += std::norm(expected);
        }
    }
    std::vector<cdouble> log_gains = {0};
    double noise = 0;
    for (size_t i = 1; i < sums.size(); i++) {
        if (sums[i] == 0.0 || sums[i - 1] == 0.0)
            return {};
        log_gains.push_back(log_gains.back() +
                            std::log(sums[i] / energies[i] / (sums[i - 1] / energies[i - 1])));
        noise += noise_power / energies[i];
    }
    carrier_wander squares;
    for (const cdouble step : centred_steps(log_gains)) {
        squares.amplitude += step.real() * step.real();
        squares.phase += step.imag() * step.imag();
    }
    // For a random walk, the difference between the means of two adjacent blocks has the same
    // variance as the walk's change over 2/3 of a block.
    const double slots_walked = (sums.size() - 1) * block_slots * 2. / 3;
    return {std::max(0., squares.amplitude - noise) / slots_walked,
            std::max(0., squares.phase - noise) / slots_walked};
}

} // namespace

std::optional<std::vector<cdouble>> tone_beside_carrier(const sample_block& rest, double frequency,
                                                        double samples_per_slot)
{
    // If a tone's phase advances by less than `least_turn` radians over all of `rest`, the carrier
    // tracking follows the tone well enough.
    constexpr double least_turn = 0.5, least_significance = 8;
    if (std::abs(frequency) * rest.length() < least_turn)
        return std::nullopt;
    const auto block = size_t(block_slots * samples_per_slot);
    std::vector<cfloat> wave(rest.length(), 1);
    rotate_phase(wave.data(), wave.size(), 1, std::polar(1., frequency));
    const auto expected = centred_steps(block_means(wave.data(), wave.size(), block));

    std::vector<cdouble> amplitudes;
    double explained = 0, total = 0;
    for (size_t antenna = 0; antenna < rest.antennas(); antenna++) {
        const auto steps = centred_steps(block_means(rest[antenna], rest.length(), block));
        cdouble sum = 0;
        double energy = 0;
        for (size_t i = 0; i < steps.size(); i++) {
            sum += std::conj(expected[i]) * steps[i];
            energy += std::norm(expected[i]);
            total += std::norm(steps[i]);
        }
        amplitudes.push_back(sum / energy);
        explained += std::norm(sum) / energy;
    }
    if (!(explained * expected.size() > least_significance * (total - explained)))
        return std::nullopt;
    return amplitudes;
}

double carrier_frequency(const sample_block& rest, double samples_per_slot)
{
    const auto block = size_t(block_slots * samples_per_slot);
    std::vector<cdouble> combined(rest.length() / block);
    for (size_t antenna = 0; antenna < rest.antennas(); antenna++) {
        const auto means = block_means(rest[antenna], rest.length(), block);
        for (size_t i = 0; i < means.size(); i++)
            combined[i] += means[i] * std::conj(means[means.size() / 2]);
    }
    return mean_phase_step(combined) / block;
}

carrier_follower::carrier_follower(sample_block& lead_in, const std::vector<float>& signs,
                                   double noise_power, sample_block& references)
    : d_values(references.antennas(), references.length() / layout::references)
{
    const size_t antennas = lead_in.antennas(), slots = signs.size();
    std::vector<cdouble> beacon;
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        // The carrier cancels in the difference between adjacent slots, even if it wanders.
        cdouble sum = 0;
        double energy = 0;
        for (size_t k = 1; k < slots; k++) {
            const float step = signs[k] - signs[k - 1];
            sum += cdouble(lead_in[antenna][k] - lead_in[antenna][k - 1]) * double(step);
            energy += step * step;
        }
        beacon.push_back(sum / energy);
    }
    d_wander = wander_of(lead_in, signs, beacon, noise_power);

    const auto add_beacon = [&](float factor) {
        for (size_t antenna = 0; antenna < antennas; antenna++)
            for (size_t k = 0; k < slots; k++)
                lead_in[antenna][k] += cfloat(beacon[antenna]) * (factor * signs[k]);
    };
    add_beacon(-1);
    notch(lead_in, 0, carrier_reach);
    add_beacon(1);

    for (size_t antenna = 0; antenna < antennas; antenna++)
        for (size_t group = 0; group < d_values.length(); group++) {
            cfloat* means = references[antenna] + group * layout::references;
            d_values[antenna][group] = cfloat(mean_of(means, layout::references));
            for (size_t k = 0; k < layout::references; k++)
                means[k] -= d_values[antenna][group];
        }
}

cdouble carrier_follower::subtract(size_t antenna, size_t segment, cdouble phasor, cdouble step,
                                   cfloat* slots) const
{
    // The carrier was measured at the phase references before and after this segment. Apply the
    // slots' phase correction to both values, so that they differ little and can be interpolated
    // linearly.
    const double turn = std::arg(step), lead = (layout::references + 1) / 2.;
    const cdouble before =
                      cdouble(d_values[antenna][segment]) * phasor * std::polar(1., -turn * lead),
                  after = cdouble(d_values[antenna][segment + 1]) * phasor *
                          std::polar(1., turn * (layout::spacing - lead));
    for (size_t k = 0; k < layout::segment; k++)
        slots[k] -= cfloat(layout::between(before, after, k));
    return (before + after) / 2.;
}

} // namespace gr::ris
