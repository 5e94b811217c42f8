#include <gnuradio/ris/geometric_channel.h>

#include "channel/coverage.h"
#include "channel/multipath.h"
#include "channel/plane_waves.h"

namespace gr::ris {
namespace {

/// Computes the gains between the antenna ports at one end of the link and the surface's elements.
/// A port is one antenna or, on a dual-polarized link, the V or H feed of the single antenna.
class hop
{
public:
    hop(const surface& surface, const placed_surface& placed, const std::vector<radiator>& antennas,
        const multipath& rays)
        : d_elements(surface.elements()), d_polarizations(surface.polarizations()), d_rays(rays),
          d_los_gains(antennas.size() * d_polarizations * d_polarizations * d_elements)
    {
        const radiator& middle = placed.middle();
        const rician& statistics = rays.total();
        for (size_t a = 0; a < antennas.size(); a++) {
            const vector3 out = (antennas[a].centre - middle.centre).unit();
            d_directions.push_back({out.dot(middle.front), out.dot(middle.polarizations[1]),
                                    -out.dot(middle.polarizations[0])});
            for (size_t n = 0; n < d_elements; n++) {
                const radiator element = placed.element(n);
                const los_path line(antennas[a], element, placed.wavelength());
                for (size_t port_polarization = 0; port_polarization < d_polarizations;
                     port_polarization++)
                    for (size_t element_polarization = 0; element_polarization < d_polarizations;
                         element_polarization++)
                        d_los_gains[((a + port_polarization) * d_polarizations +
                                     element_polarization) *
                                        d_elements +
                                    n] =
                            cfloat(line.gain *
                                   line.coupling(port_polarization, element_polarization) *
                                   statistics.line_of_sight);
                // Scattering depolarizes the wave, so its power is split equally between V and H.
                if (fades())
                    d_deviations.push_back(std::abs(line.gain) * statistics.scattered /
                                           std::sqrt(d_polarizations));
            }
        }
    }

    bool fades() const { return d_rays.total().scattered > 0; }

    void draw(size_t port, size_t ray, const plane_waves& waves, const scattering& scatter,
              simd::random_stream stream, cfloat* gains) const
    {
        const size_t antenna = port / d_polarizations;
        const uint32_t first_stream = stream.antenna;
        const float los_weight = ray == 0, scattered_weight = d_rays.scattered_share(ray);
        for (size_t element_polarization = 0; element_polarization < d_polarizations;
             element_polarization++, gains += d_elements) {
            const size_t row = port * d_polarizations + element_polarization;
            const cfloat* los_gain = &d_los_gains[row * d_elements];
            if (scattered_weight == 0) {
                if (ray == 0)
                    std::copy_n(los_gain, d_elements, gains);
                else
                    std::fill_n(gains, d_elements, 0);
                continue;
            }
            stream.antenna = first_stream + row;
            waves.draw(scatter, stream, d_directions[antenna], gains);
            for (size_t n = 0; n < d_elements; n++)
                gains[n] = los_gain[n] * los_weight +
                           gains[n] * (d_deviations[antenna * d_elements + n] * scattered_weight);
        }
    }

private:
    size_t d_elements, d_polarizations;
    multipath d_rays;
    /// Line-of-sight gains, indexed as [port][element polarization][element].
    std::vector<cfloat> d_los_gains;
    std::vector<float> d_deviations; ///< RMS scattered amplitudes, indexed as [antenna][element].
    std::vector<vector3> d_directions;
};

link_shape shape_of(const surface& surface, const geometric_options& options)
{
    const size_t sources = options.source.positions.size(),
                 receivers = options.receiver.positions.size();
    if (surface.polarizations() == 1)
        return single_polarized_shape(surface, sources, receivers);
    if (sources != 1 || receivers != 1)
        refuse("with two polarizations, `source` and `receiver` are one position each, which has a "
               "V and an H port");
    return dual_polarized_shape(surface);
}

link_multipath paths_of(const geometric_options& options)
{
    const double direct_power =
        options.direct_gain_db ? power_gain("direct_gain_db", *options.direct_gain_db) : 0;
    return {{"incident_k", options.incident_k},
            {"reflected_k", options.reflected_k},
            {"direct_k", options.direct_k, direct_power},
            options.multipath};
}

double flight_time(const radiator& one, const radiator& other)
{
    return (one.centre - other.centre).length() / speed_of_light;
}

class geometric_channel_impl : public geometric_channel
{
public:
    geometric_channel_impl(const surface& surface, const placed_surface& placed,
                           const geometric_options& options)
        : geometric_channel(shape_of(surface, options), options.frame_length, options.seed,
                            surface),
          d_options(options), d_sources(placed.antennas("source", options.source)),
          d_receivers(placed.antennas("receiver", options.receiver)),
          d_doppler(options.doppler_per_frame), d_waves(surface, options),
          d_paths(paths_of(options)), d_incident(surface, placed, d_sources, d_paths.incident),
          d_reflected(surface, placed, d_receivers, d_paths.reflected)
    {
        const rician& statistics = d_paths.direct.total();
        const size_t polarizations = surface.polarizations();
        for (size_t r = 0; r < shape().receivers && options.direct_gain_db; r++)
            for (size_t t = 0; t < shape().transmitters; t++) {
                const los_path line(d_receivers[r / polarizations], d_sources[t / polarizations],
                                    placed.wavelength());
                d_direct.push_back(
                    {cfloat(line.gain * line.coupling(r % polarizations, t % polarizations) *
                            statistics.line_of_sight),
                     float(std::abs(line.gain) * statistics.scattered / std::sqrt(polarizations))});
            }
    }

    bool fades() const override
    {
        const auto scatters = [](const direct_path& path) { return path.deviation > 0; };
        return d_doppler.moves() && (d_incident.fades() || d_reflected.fades() ||
                                     std::any_of(d_direct.begin(), d_direct.end(), scatters));
    }

    uint64_t coherence_frames() const override { return d_doppler.coherence_frames(); }
    size_t rays() const override { return d_paths.rays(); }

    ray_delays delays() const override
    {
        const placed_surface placed(*its_surface(), d_options);
        const size_t polarizations = its_surface()->polarizations();
        auto all = d_paths.delays();
        for (size_t r = 0; r < shape().receivers; r++)
            for (size_t t = 0; t < shape().transmitters; t++) {
                const radiator &receiver = d_receivers[r / polarizations],
                               &source = d_sources[t / polarizations];
                if (!d_direct.empty())
                    all.direct_flight.push_back(flight_time(source, receiver));
                for (size_t n = 0; n < shape().elements; n++) {
                    const radiator element = placed.element(n % its_surface()->elements());
                    all.cascade_flight.push_back(flight_time(source, element) +
                                                 flight_time(element, receiver));
                }
            }
        return all;
    }

    std::vector<cdouble> gains_at(const std::vector<cfloat>& coefficients,
                                  const std::vector<position>& places,
                                  double offset_hz) const override
    {
        if (d_paths.scatters() || its_surface()->polarizations() != 1)
            refuse("gains at other places need a channel with one polarization and no scattering");
        return line_of_sight_gains(*its_surface(), d_options, coefficients, places, offset_hz);
    }

private:
    struct direct_path {
        cfloat los_gain;
        float deviation;
    };

    void fill(channel_state& state) const override
    {
        using simd::purpose;
        state.physical = true;
        const auto scatter = d_doppler.at(state);
        std::fill(state.direct.begin(), state.direct.end(), 0);
        scatter.draw(state.ray_stream(purpose::direct, state.ray), {"", 0}, d_direct.size(),
                     state.direct.data());
        const float los_weight = state.ray == 0,
                    scattered_weight = d_paths.direct.scattered_share(state.ray);
        for (size_t i = 0; i < d_direct.size(); i++)
            state.direct[i] = d_direct[i].los_gain * los_weight +
                              state.direct[i] * (d_direct[i].deviation * scattered_weight);
        const auto draw_hop = [&](purpose use, const hop& hop, size_t ray) {
            return [&, use, ray](size_t port, cfloat* out) {
                hop.draw(port, ray, d_waves, scatter, state.ray_stream(use, ray), out);
            };
        };
        state.join_hops(
            draw_hop(purpose::incident, d_incident, d_paths.incident_ray(state.ray)),
            draw_hop(purpose::reflected, d_reflected, d_paths.reflected_ray(state.ray)));
    }

    geometric_options d_options;
    std::vector<radiator> d_sources, d_receivers;
    doppler d_doppler;
    plane_waves d_waves;
    link_multipath d_paths;
    hop d_incident, d_reflected;
    std::vector<direct_path> d_direct; ///< Empty if the direct path is blocked.
};

} // namespace

geometric_channel::sptr geometric_channel::make(const surface& surface,
                                                const geometric_options& options)
{
    return std::make_shared<geometric_channel_impl>(surface, placed_surface(surface, options),
                                                    options);
}

} // namespace gr::ris
