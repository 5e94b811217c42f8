#include "optimizer/strongest_pattern.h"

#include "channel/phasor.h"
#include "channel/response.h"
#include "optimizer/rate_designer.h"

#include <algorithm>
#include <utility>

namespace gr::ris {

namespace {

/// Maximizes the received power by maximizing the rate of one user that owns all receive antennas.
/// At a very low SNR, that rate is proportional to the received power.
std::vector<cfloat> strongest_in_network(const channel_state& channel)
{
    const auto [transmitters, receivers, elements, mirrors] = channel.shape;
    const std::vector<cdouble> direct(channel.direct.begin(), channel.direct.end());
    std::vector<cfloat> incident(channel.incident.size()), between;
    for (size_t i = 0; i < incident.size(); i++)
        incident[i] = channel.incident[i % transmitters * elements + i / transmitters];
    for (size_t i = 0; channel.network->has_between && i < elements * elements; i++)
        between.push_back(channel.coupling->at(i / elements, i % elements));

    rate_designer designer({1, receivers, elements, transmitters, true},
                           {channel.network->surfaces(), {0.}}, {{receivers}, {1}, false, false},
                           200);
    std::vector<cfloat> pattern(channel.network->controls);
    std::vector<cdouble> precoder(direct.size());
    designer.design({direct.data(), incident.data(), channel.reflected.data(),
                     channel.crosses.empty() ? nullptr : channel.crosses.data(),
                     between.empty() ? nullptr : between.data()},
                    1e-30, pattern.data(), precoder.data());
    return pattern;
}

} // namespace

/// Each iteration co-phases every element with the received values of the previous iteration, which
/// never lowers the power. Discrete states give many local optima, so the iteration is restarted
/// from several initial phases.
std::vector<cfloat> strongest_pattern(const channel_state& channel,
                                      const std::vector<cfloat>& states)
{
    if (channel.network)
        return strongest_in_network(channel);
    const size_t elements = channel.shape.elements, paths = channel.direct.size(),
                 starts = states.empty() && paths == 1 ? 1 : 32;
    std::vector<cfloat> best(elements), tried(elements), combined(elements);
    std::vector<cdouble> received(paths);
    double most_power = -1;
    for (size_t start = 0; start < starts; start++) {
        for (size_t path = 0; path < paths; path++)
            received[path] =
                cdouble(phase_of(channel.direct[path])) * root_of_unity(start * (path + 1), starts);
        for (double before = -1, power = 0, norm = std::sqrt(paths); power > before * 1.0001;) {
            std::fill(combined.begin(), combined.end(), 0);
            for (size_t path = 0; path < paths; path++)
                simd::scale_add(&channel.cascade[path * elements],
                                cfloat(std::conj(received[path]) / norm), elements,
                                combined.data());
            if (states.empty())
                simd::cophase(combined.data(), elements, 1, tried.data());
            else
                simd::best_states(combined.data(), elements, 1, states, tried.data());
            before = std::exchange(power, 0);
            pattern_response(channel, tried.data(), elements, received.data());
            for (const cdouble gain : received)
                power += std::norm(gain);
            norm = std::sqrt(power);
            if (power > most_power) {
                most_power = power;
                best = tried;
            }
        }
    }
    return best;
}

} // namespace gr::ris
