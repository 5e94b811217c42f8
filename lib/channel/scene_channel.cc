#include "channel/scene_channel.h"

#include "channel/between.h"
#include "channel/coverage.h"
#include "channel/hop.h"

namespace gr::ris {
namespace {

/// This many random streams are reserved for each surface's scattering, so that every antenna port
/// gets its own.
constexpr uint32_t streams_per_surface = 256;
constexpr uint32_t most_placements = 100;

/// The antenna positions of each user. A `scene_site` appears `count` times in this list.
using user_places = std::vector<std::pair<const scene_site*, std::vector<position>>>;

struct direct_path {
    cfloat los_gain;
    float deviation;
};

/// The parts of the channel that depend on the users' positions.
struct receiving_end {
    std::vector<hop> hops;           ///< One for each surface.
    std::vector<direct_path> direct; ///< Empty if the direct path is blocked.
    std::vector<uint8_t> crosses;    ///< See `channel_state::crosses`.
};

vector3 random_step(const scene_site& site, const simd::random_stream& stream, uint32_t attempt)
{
    uint32_t words[3];
    simd::random_words(stream, 3 * attempt, 3, words);
    const auto share = [&](size_t k) { return std::ldexp(words[k] + 0.5, -32); };
    const cdouble in_disc = std::polar(site.radius * std::sqrt(share(0)), 2 * M_PI * share(1));
    return {in_disc.real() + site.box[0] * (share(0) - 0.5),
            in_disc.imag() + site.box[1] * (share(1) - 0.5), site.box[2] * (share(2) - 0.5)};
}

class scene_channel_impl : public scene_channel
{
public:
    scene_channel_impl(const scene& scene, const link_shape& shape, int64_t frame_length,
                       int64_t seed)
        : scene_channel(shape, frame_length, seed, scene.surface_list(), scene.network()),
          d_scene(scene), d_surfaces(placed_surfaces(scene)), d_doppler(scene.doppler_per_frame),
          d_paths(paths_of(scene))
    {
        for (const placed_surface& placed : d_surfaces)
            d_incident.emplace_back(d_scene, d_scene.incident, d_paths.incident, placed,
                                    sources(placed));
        if (scene.between) {
            d_between.emplace(scene, d_surfaces);
            d_coupling = network()->coupling_with(d_between->line_of_sight().data());
        }
        if (!users_move())
            d_receiving = receiving_at(places_in(0));
    }

    bool fades() const override { return users_move() || (d_doppler.moves() && scatters()); }

    uint64_t coherence_frames() const override { return d_doppler.coherence_frames(); }
    size_t rays() const override { return d_paths.rays(); }

    ray_delays delays() const override
    {
        auto all = d_paths.delays();
        time_flights(places_in(0), all);
        all.direct_is_free_space = d_scene.has_direct && !d_scene.direct.law;
        all.leeway = 2 * d_scene.reach() / speed_of_light;
        return all;
    }

    void update_delays(uint64_t frame, ray_delays& delays) const override
    {
        if (users_move())
            time_flights(places_in(frame), delays);
    }

    std::vector<position> receiver_positions(uint64_t frame) const override
    {
        std::vector<position> all;
        for (const auto& [site, places] : places_in(frame))
            all.insert(all.end(), places.begin(), places.end());
        return all;
    }

    std::vector<cdouble> gains_at(const std::vector<cfloat>& coefficients,
                                  const std::vector<position>& places,
                                  double offset_hz) const override
    {
        return gains_of_patterns({coefficients}, places, offset_hz);
    }

    std::vector<cdouble> gains_of_patterns(const std::vector<std::vector<cfloat>>& patterns,
                                           const std::vector<position>& places,
                                           double offset_hz) const override
    {
        if (scatters() || polarizations() != 1)
            refuse("gains at other places need a channel with one polarization and no scattering");
        return line_of_sight_gains(d_scene, patterns, places, offset_hz);
    }

private:
    size_t polarizations() const { return its_surface()->polarizations(); }
    bool scatters() const { return d_paths.scatters() || (d_between && d_between->scatters()); }
    bool users_move() const { return d_scene.reach() > 0; }

    std::vector<radiator> sources(const placed_surface& faced) const
    {
        return faced.antennas(d_scene.transmitter, d_scene.transmitter.antennas.positions);
    }

    std::vector<radiator> receivers(const placed_surface& faced, const user_places& users) const
    {
        std::vector<radiator> all;
        for (const auto& [site, places] : users)
            for (const radiator& antenna : faced.antennas(*site, places))
                all.push_back(antenna);
        return all;
    }

    user_places places_in(uint64_t frame) const
    {
        user_places users;
        for (const scene_site& site : d_scene.users)
            for (int64_t k = 0; k < site.count; k++)
                users.emplace_back(&site, site.reach() == 0
                                              ? site.antennas.positions
                                              : moved(site, {seed(), simd::purpose::placement,
                                                             uint32_t(users.size()), frame}));
        return users;
    }

    /// Returns a user's antenna positions after a random move. The move is drawn again if an
    /// antenna would be too close to a surface or to the transmitter.
    std::vector<position> moved(const scene_site& site, const simd::random_stream& stream) const
    {
        for (uint32_t attempt = 0; attempt < most_placements; attempt++) {
            const vector3 step = random_step(site, stream, attempt);
            std::vector<position> places;
            for (const auto& [x, y, z] : site.antennas.positions)
                if (const vector3 place = vector3{x, y, z} + step;
                    clearance(d_scene, d_surfaces, place, true) >= d_surfaces[0].least_distance())
                    places.push_back({place.x, place.y, place.z});
            if (places.size() == site.antennas.positions.size())
                return places;
        }
        refuse("there is no room around `", site.name.position,
               "`: an antenna must be a tenth of a wavelength from all else");
    }

    /// Computes the reflected hops and the direct path for these user positions. For the direct
    /// path, antennas without an `aim` point at the first surface.
    receiving_end receiving_at(const user_places& users) const
    {
        receiving_end end;
        for (const placed_surface& placed : d_surfaces)
            end.hops.emplace_back(d_scene, d_scene.reflected, d_paths.reflected, placed,
                                  receivers(placed, users));
        const bool has_star = network() && network()->has_star;
        if (!d_scene.has_direct && !has_star)
            return end;
        const auto from = sources(d_surfaces[0]), to = receivers(d_surfaces[0], users);
        for (size_t r = 0; r < to.size() && has_star; r++)
            for (const placed_surface& placed : d_surfaces)
                end.crosses.push_back(placed.parts(from[0].array_centre, to[r].array_centre));
        if (!d_scene.has_direct)
            return end;
        const rician& statistics = d_paths.direct.total();
        const size_t ports = polarizations();
        for (size_t r = 0; r < shape().receivers; r++)
            for (size_t t = 0; t < shape().transmitters; t++) {
                const los_path line(to[r / ports], from[t / ports], d_surfaces[0].wavelength(),
                                    d_scene.direct.law);
                end.direct.push_back(
                    {cfloat(line.gain * line.coupling(r % ports, t % ports) *
                            statistics.line_of_sight),
                     float(std::abs(line.gain) * statistics.scattered / std::sqrt(ports))});
            }
        return end;
    }

    /// Returns the times of flight of a hop, indexed as [port][element].
    std::vector<double> flights(const std::vector<radiator>& antennas, const scene_path& path) const
    {
        std::vector<double> seconds;
        for (const radiator& antenna : antennas)
            for (size_t row = 0; row < polarizations() * polarizations(); row++)
                for (const placed_surface& placed : d_surfaces)
                    for (size_t n = 0; n < placed.grid().elements(); n++)
                        seconds.push_back(path_length(antenna, placed.element(n), path.law) /
                                          speed_of_light);
        return seconds;
    }

    void time_flights(const user_places& users, ray_delays& delays) const
    {
        const auto from = sources(d_surfaces[0]), to = receivers(d_surfaces[0], users);
        delays.elements = shape().elements;
        delays.incident_flight = flights(from, d_scene.incident);
        delays.reflected_flight = flights(to, d_scene.reflected);
        delays.direct_flight.clear();
        for (size_t r = 0; r < shape().receivers && d_scene.has_direct; r++)
            for (size_t t = 0; t < shape().transmitters; t++)
                delays.direct_flight.push_back(path_length(from[t / polarizations()],
                                                           to[r / polarizations()],
                                                           d_scene.direct.law) /
                                               speed_of_light);
    }

    void fill(channel_state& state) const override
    {
        if (users_move())
            fill(state, receiving_at(places_in(state.frame)));
        else
            fill(state, d_receiving);
    }

    void fill(channel_state& state, const receiving_end& end) const
    {
        using simd::purpose;
        state.physical = true;
        const auto scatter = d_doppler.at(state);
        state.crosses = end.crosses;
        if (d_between)
            state.coupling =
                d_between->scatters()
                    ? network()->coupling_with(
                          d_between->draw(scatter, state.stream(purpose::between)).data())
                    : d_coupling;
        std::fill(state.direct.begin(), state.direct.end(), 0);
        scatter.draw(state.ray_stream(purpose::direct, state.ray), {"", 0}, end.direct.size(),
                     state.direct.data());
        const float los_weight = state.ray == 0,
                    scattered_weight = d_paths.direct.scattered_share(state.ray);
        for (size_t i = 0; i < end.direct.size(); i++)
            state.direct[i] = end.direct[i].los_gain * los_weight +
                              state.direct[i] * (end.direct[i].deviation * scattered_weight);
        const auto draw_hops = [&](purpose use, const std::vector<hop>& hops, size_t ray) {
            return [&, use, ray](size_t port, cfloat* out) {
                for (size_t k = 0; k < hops.size(); out += d_surfaces[k++].grid().elements())
                    hops[k].draw(port, ray, scatter,
                                 state.ray_stream(use, ray, k * streams_per_surface), out,
                                 its_surface()->elements());
            };
        };
        state.incident_has_rays = d_paths.incident.rays() > 1;
        state.join_hops(draw_hops(purpose::incident, d_incident, d_paths.incident_ray(state.ray)),
                        draw_hops(purpose::reflected, end.hops, d_paths.reflected_ray(state.ray)));
    }

    const scene d_scene;
    const std::vector<placed_surface> d_surfaces;
    const doppler d_doppler;
    const link_multipath d_paths;
    std::optional<between_hop> d_between;
    /// The coupling matrix S, including the line of sight of `d_between`.
    std::shared_ptr<const simd::split_rows> d_coupling;
    std::vector<hop> d_incident; ///< One for each surface.
    receiving_end d_receiving;   ///< This is used only if the users do not move.
};

} // namespace

scene_channel::sptr scene_channel::make(const scene& scene, int64_t frame_length, int64_t seed)
{
    check_scene(scene);
    return std::make_shared<scene_channel_impl>(scene, shape_of(scene), frame_length, seed);
}

} // namespace gr::ris
