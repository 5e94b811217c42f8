#include "sync/preamble.h"

#include "sync/external_carrier.h"
#include "sync/layout.h"
#include "sync/tones.h"

#include <algorithm>

namespace gr::ris {
namespace {

using code = simd::nested_code;

/// Estimates the CFO in radians per slot, from preamble slots whose signs have been removed. It
/// maximises the periodogram summed over the antennas, first on a grid and then by bisection.
double estimate_cfo(const sample_block& slots)
{
    std::vector<cdouble> sums(slots.antennas() * code::outer_length);
    for (size_t i = 0; i < slots.antennas() * slots.length(); i++)
        sums[i / code::inner_length] += slots[0][i];
    const auto power_at = [&](double cfo) {
        const cdouble step = std::polar(1., cfo * code::inner_length);
        double power = 0;
        for (size_t first = 0; first < sums.size(); first += code::outer_length) {
            cdouble sum = 0;
            for (size_t k = 0; k < code::outer_length; k++)
                sum = sum * step + sums[first + k];
            power += std::norm(sum);
        }
        return power;
    };

    double best = 0, step = M_PI / layout::preamble, max_power = 0;
    for (int k = -int(code::cfo_steps); k <= int(code::cfo_steps); k++)
        if (const double power = power_at(k * step); power > max_power) {
            max_power = power;
            best = k * step;
        }
    for (int round = 0; round < 8; round++) {
        step /= 2;
        best += power_at(best + step) > power_at(best - step) ? step / 2 : -step / 2;
    }
    return best;
}

/// Estimates the noise power from the differences between adjacent slots of the same sign. Both the
/// beacon and an external carrier cancel in those differences.
double noise_beside_carrier(const sample_block& slots)
{
    double energy = 0, count = 0;
    for (size_t antenna = 0; antenna < slots.antennas(); antenna++)
        for (size_t k = 1; k < slots.length(); k++)
            if (layout::preamble_sign(k) == layout::preamble_sign(k - 1)) {
                energy += std::norm(cdouble(slots[antenna][k]) - cdouble(slots[antenna][k - 1]));
                count += 2;
            }
    return energy / count;
}

} // namespace

void timing_detector::add(const matched_filter& filter, double start, size_t slots,
                          float (*sign)(size_t))
{
    cfloat means[layout::preamble], across[layout::preamble];
    for (size_t antenna = 0; antenna < filter.antennas(); antenna++) {
        filter.read(antenna, start, filter.period(), slots, means);
        filter.read_edges(antenna, start + filter.period(), filter.period(), slots - 1, across);
        const cdouble carrier = filter.is_external() ? mean_of(means, slots) : 0;
        for (size_t k = 0; k + 1 < slots; k++)
            if (sign(k) != sign(k + 1)) {
                // If the transition is late, the window centred on it holds more of the earlier
                // slot.
                const cdouble earlier = (cdouble(means[k]) - cdouble(means[k + 1])) / 2.;
                correlation += (std::conj(earlier) * (cdouble(across[k]) - carrier)).real() *
                               filter.width() / 2;
                power += std::norm(earlier);
                edges += antenna == 0;
            }
    }
}

preamble_estimate::preamble_estimate(const matched_filter& filter, double rough_start)
    : start(rough_start), beacon(filter.antennas())
{
    constexpr size_t slots = layout::preamble;
    for (int round = 0; round < 4; round++) {
        timing_detector timing;
        timing.add(filter, start, slots, layout::preamble_sign);
        if (timing.power > 0)
            start += std::clamp(timing.correlation / timing.power, -filter.period() / 4,
                                filter.period() / 4);
        edges = timing.edges;
    }

    sample_block means(filter.antennas(), slots);
    for (size_t antenna = 0; antenna < filter.antennas(); antenna++)
        filter.read(antenna, start, filter.period(), slots, means[antenna]);
    if (filter.is_external()) {
        noise_power = noise_beside_carrier(means);
        notch(means, 0, carrier_reach);
    }
    for (size_t i = 0; i < filter.antennas() * slots; i++)
        means[0][i] *= layout::preamble_sign(i % slots);
    cfo = estimate_cfo(means);
    for (size_t antenna = 0; antenna < filter.antennas(); antenna++) {
        cfloat* antenna_slots = means[antenna];
        rotate_phase(antenna_slots, slots, 1, std::polar(1., -cfo));
        for (size_t k = 0; k < slots; k++)
            beacon[antenna] += cdouble(antenna_slots[k]) / double(slots);
        power += std::norm(beacon[antenna]);
        // Estimate the noise from differences of adjacent slots, which slow phase drift does not
        // affect.
        for (size_t k = 1; k < slots && !filter.is_external(); k++)
            noise_power += std::norm(cdouble(antenna_slots[k]) - cdouble(antenna_slots[k - 1])) /
                           (2 * (slots - 1) * filter.antennas());
    }
}

cdouble preamble_estimate::correlate_with_beacon(const sample_block& slots, size_t slot) const
{
    cdouble sum = 0;
    for (size_t antenna = 0; antenna < beacon.size(); antenna++)
        sum += std::conj(beacon[antenna]) * cdouble(slots[antenna][slot]);
    return power > 0 ? sum / power : 0;
}

} // namespace gr::ris
