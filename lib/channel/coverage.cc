#include "channel/coverage.h"

#include "channel/between.h"
#include "channel/element_response.h"
#include "channel/response.h"
#include "checks.h"

#include <algorithm>
#include <future>
#include <thread>

namespace gr::ris {
namespace {

/// Computes the line-of-sight channel from a scene's transmitter to one antenna at any place.
class sight_lines
{
public:
    /// Elements whose coefficient is 0 in all `patterns` are skipped, unless the scene has a
    /// `surface_network`.
    sight_lines(const scene& scene, const std::vector<std::vector<cfloat>>& patterns,
                double offset_hz)
        : d_scene(scene), d_surfaces(placed_surfaces(scene, offset_hz)), d_shape(shape_of(scene)),
          d_incident(d_shape.transmitters * d_shape.elements), d_used(d_surfaces.size()),
          d_network(scene.network())
    {
        d_shape.receivers = 1;
        for (size_t k = 0, first = 0; k < d_surfaces.size(); k++) {
            for (size_t n = 0; n < d_surfaces[k].grid().elements(); n++)
                if (d_network ||
                    std::any_of(patterns.begin(), patterns.end(),
                                [=](const auto& pattern) { return pattern[first + n] != 0.f; }))
                    d_used[k].emplace_back(first + n, d_surfaces[k].element(n));
            first += d_surfaces[k].grid().elements();
            const auto sources =
                d_surfaces[k].antennas(scene.transmitter, scene.transmitter.antennas.positions);
            for (size_t t = 0; t < sources.size(); t++)
                write_hop(sources[t], k, scene.incident, &d_incident[t * d_shape.elements]);
            if (k == 0 && scene.has_direct)
                d_direct_sources = sources;
            d_source = sources[0].array_centre;
        }
    }

    const link_shape& shape() const { return d_shape; }

    /// Returns, for each pattern, the waves that leave the elements. The result is empty if the
    /// scene has no `surface_network`. If a pattern has only one value per element, a STAR surface
    /// sends its power towards the side of the scene's first user.
    std::vector<outgoing_waves> waves_of(const std::vector<std::vector<cfloat>>& patterns) const
    {
        std::vector<outgoing_waves> waves;
        if (!d_network)
            return waves;
        channel_state state(d_shape);
        write_channel(d_scene.users[0].antennas.positions[0], state);
        state.coupling =
            d_scene.between
                ? d_network->coupling_with(between_hop(d_scene, d_surfaces).line_of_sight().data())
                : d_network->coupling;
        for (const auto& pattern : patterns)
            waves.emplace_back(state, pattern.data(), pattern.size());
        return waves;
    }

    /// Fills `state` with the channel from the transmitter to an antenna at `place`. Throws if
    /// `place` is too close to an element or to the transmitter.
    void write_channel(const position& place, channel_state& state) const
    {
        const auto reflected = [&](size_t, cfloat* out) {
            for (size_t k = 0; k < d_surfaces.size(); k++) {
                const radiator receiver = d_surfaces[k].antennas(d_scene.users[0], {place})[0];
                write_hop(receiver, k, d_scene.reflected, out);
                for (size_t t = 0; t < d_direct_sources.size() && k == 0; t++)
                    state.direct[t] = cfloat(amplitude_of(d_scene.direct) *
                                             gain(receiver, d_direct_sources[t], d_scene.direct));
            }
        };
        state.network = d_network;
        state.crosses.clear();
        for (size_t k = 0; d_network && d_network->has_star && k < d_surfaces.size(); k++)
            state.crosses.push_back(d_surfaces[k].parts(d_source, {place[0], place[1], place[2]}));
        state.join_hops(
            [&](size_t t, cfloat* out) {
                std::copy_n(&d_incident[t * d_shape.elements], d_shape.elements, out);
            },
            reflected);
    }

private:
    static double amplitude_of(const scene_path& path) { return std::pow(10, path.gain_db / 20); }

    cdouble gain(const radiator& antenna, const radiator& other, const scene_path& path) const
    {
        const los_path line(antenna, other, d_surfaces[0].wavelength(), path.law);
        return line.gain * line.coupling(0, 0);
    }

    void write_hop(const radiator& antenna, size_t surface, const scene_path& path,
                   cfloat* gains) const
    {
        const double amplitude = amplitude_of(path);
        for (const auto& [n, element] : d_used[surface])
            gains[n] = cfloat(amplitude *
                              gain(antenna, d_surfaces[surface].seen_from(antenna, element), path));
    }

    const scene& d_scene;
    std::vector<placed_surface> d_surfaces;
    link_shape d_shape;
    std::vector<cfloat> d_incident; ///< Indexed as [source][element].
    /// For each surface, the elements that are not skipped, each with its index in the channel.
    std::vector<std::vector<std::pair<size_t, radiator>>> d_used;
    std::vector<radiator> d_direct_sources; ///< Empty if the direct path is blocked.
    std::shared_ptr<const surface_network> d_network;
    vector3 d_source = {};
};

} // namespace

std::vector<cdouble> line_of_sight_gains(const scene& scene,
                                         std::vector<std::vector<cfloat>> patterns,
                                         const std::vector<position>& places, double offset_hz)
{
    for (auto& pattern : patterns) {
        check_pattern(pattern, shape_of(scene).elements, scene.network().get());
        pattern = coefficients_at(scene.surface_list(), pattern, offset_hz);
        for (const auto& [n, coefficient] : stuck_elements(scene.surface_list(), offset_hz))
            if (pattern[n] != 0.f) // A coefficient of 0 removes even a stuck element.
                pattern[n] = coefficient;
    }
    for (const position& place : places)
        checked_position("positions", place);
    const sight_lines lines(scene, patterns, offset_hz);
    const auto waves = lines.waves_of(patterns);

    const size_t sources = lines.shape().transmitters, per_place = patterns.size() * sources,
                 threads = std::max(1u, std::thread::hardware_concurrency());
    std::vector<cdouble> gains(places.size() * per_place);
    const auto compute = [&](size_t first, size_t end) {
        channel_state state(lines.shape());
        for (size_t i = first; i < end; i++)
            try {
                lines.write_channel(places[i], state);
                for (size_t k = 0; k < patterns.size(); k++)
                    if (cdouble* own = &gains[i * per_place + k * sources]; waves.empty())
                        pattern_response(state, patterns[k].data(), patterns[k].size(), own);
                    else
                        pattern_response(state, waves[k], own);
            } catch (const std::invalid_argument&) {
                std::fill_n(&gains[i * per_place], per_place, NAN);
            }
    };
    std::vector<std::future<void>> tasks;
    const size_t share = std::max<size_t>(places.size() / threads + 1, 16);
    for (size_t first = 0; first < places.size(); first += share)
        tasks.push_back(
            std::async(std::launch::async, compute, first, std::min(first + share, places.size())));
    for (auto& task : tasks)
        task.get();
    return gains;
}

} // namespace gr::ris
