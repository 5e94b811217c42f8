#include "sync/inspection.h"

#include "sync/layout.h"

namespace gr::ris {
namespace {

using layout::echo_slots;

/// Interference is ignored if its power is below `harmless_in_noise` times the noise power, where
/// it costs at most 0.2 dB. It is also ignored below `harmless_in_signal` times the signal power.
constexpr double harmless_in_noise = 0.05, harmless_in_signal = 1e-4;

using simd::mean_product;

} // namespace

burst_inspector::burst_inspector() : d_tone_finder(layout::lead_in) {}

bool burst_inspector::is_impaired(sample_block slots, const std::vector<float>& signs)
{
    double signal_power = 0;
    for (size_t antenna = 0; antenna < slots.antennas(); antenna++) {
        const cdouble beacon = mean_product(slots[antenna], signs.data(), signs.size());
        signal_power += std::norm(beacon);
        for (size_t k = 0; k < signs.size(); k++)
            slots[antenna][k] -= cfloat(beacon) * signs[k];
    }
    const double rest = slots.power(),
                 harmless = std::max(harmless_in_noise * rest, harmless_in_signal * signal_power);

    // An echo makes each slot's residual correlate with the sign of a nearby slot.
    const size_t count = signs.size() - 2 * echo_slots;
    double echo_power = 0;
    for (size_t shift = 0; shift <= 2 * echo_slots; shift++) {
        double power = 0;
        for (size_t antenna = 0; antenna < slots.antennas(); antenna++)
            power += std::norm(mean_product(slots[antenna] + echo_slots, &signs[shift], count));
        echo_power += power > 8 * rest / count ? power : 0;
    }
    return echo_power > harmless || d_tone_finder.strongest_line(slots, harmless);
}

} // namespace gr::ris
