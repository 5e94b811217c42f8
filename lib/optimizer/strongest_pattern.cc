#include "optimizer/strongest_pattern.h"

#include "channel/phasor.h"
#include "channel/response.h"

#include <algorithm>
#include <utility>

namespace gr::ris {

/// Each round aims every element at the received values of the round before, which never lowers the
/// power. Discrete states have many local optima, so the rounds start from several phases.
std::vector<cfloat> strongest_pattern(const channel_state& channel,
                                      const std::vector<cfloat>& states)
{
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
            pattern_response(channel, tried.data(), received.data());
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
