#include "link/crowding.h"

#include "schemes/transceiver.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

/// The test compares all pairs of points, which would take too long with more bits per symbol.
constexpr size_t most_bits = 10;

} // namespace

crowding_test::crowding_test(const burst_plan& plan) : d_plan(plan)
{
    const size_t symbols = size_t(1) << plan.symbol.bits;
    if (plan.probes == 0 || plan.symbol.bits > most_bits)
        return;
    if (plan.probes == symbols * plan.symbol.slots) {
        for (uint32_t probe = 0; probe < plan.probes; probe++)
            d_parts.push_back({probe, 1});
    } else if (plan.shape.transmitters == 1 && plan.symbol.slots == 1) {
        // Some of the bits modulate the carrier, and each pattern has one probe.
        const auto transmitter = plan.modulation->make_transmitter();
        const codebook& book = transmitter->design(plan.flat_channel());
        for (uint32_t label = 0, pattern; label < symbols; label++) {
            cfloat carrier;
            transmitter->map(book, &label, 1, {&carrier, 1, 1}, &pattern);
            const auto& probed = book.probe_patterns;
            const uint32_t probe =
                std::find(probed.begin(), probed.end(), pattern) - probed.begin();
            d_parts.push_back({probe, carrier / book.probe_carriers.at(probe)});
        }
    }
}

bool crowding_test::points_coincide(const csi& pilots, double beacon_power) const
{
    const size_t receivers = pilots.receivers, size = d_plan.symbol.slots * receivers;
    std::vector<cdouble> values;
    for (const auto& [probe, factor] : d_parts)
        for (size_t r = 0; r < receivers; r++)
            values.emplace_back(factor * pilots.probes[probe * receivers + r]);
    const size_t points = values.size() / size;
    if (points == 0)
        return false;

    // Find the least and the mean squared distance between points, per slot and receive antenna.
    double least = HUGE_VAL, mean = 0;
    for (size_t one = 0; one < points; one++)
        for (size_t other = 0; other < one; other++) {
            double squared = 0;
            for (size_t i = 0; i < size; i++)
                squared += std::norm(values[one * size + i] - values[other * size + i]) / size;
            least = std::min(least, squared);
            mean += squared / (points * (points - 1) / 2);
        }
    // For N evenly spaced points on a line, the least squared distance is 6 / (N (N + 1)) times the
    // mean squared distance. Two points count as coinciding if they are far closer than that. This
    // test fails if all points coincide, because the mean is then tiny too. Points therefore also
    // count as coinciding if their squared distance is below the noise power and far below the
    // beacon's power.
    const double share = 1. / (4 * points * points),
                 limit = std::max(share * mean, std::min(share * beacon_power, pilots.noise_power)),
                 pilots_error = 2 * pilots.noise_power / d_plan.pilot_repeats;
    return least < limit && limit > 2 * pilots_error;
}

std::string coincidence_advice(const packet_format& format)
{
    const burst_plan plan(format);
    const bool has_few_groups = plan.groups > 0 && plan.groups < plan.shape.elements;
    return "the points of " + plan.modulation->name() +
           " cannot be told apart at the receiver, so packets fail at any SNR. " +
           plan.modulation->make_transmitter()->advice(plan.flat_channel()) +
           (has_few_groups ? ". More `sounding_groups` may help too" : "");
}

} // namespace gr::ris
