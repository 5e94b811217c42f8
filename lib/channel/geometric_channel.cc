#include <gnuradio/ris/geometric_channel.h>

#include "channel/fading.h"
#include "channel/geometry.h"
#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Generates spatially correlated scattering as a sum of random plane waves across the surface. The
/// cost is linear in the number of elements, whereas a correlation matrix would make it quadratic.
class plane_waves
{
public:
    plane_waves(const surface& surface, const geometric_options& options)
        : d_rows(surface.rows()), d_columns(surface.columns()),
          d_count(checked_count("scatterers", options.scatterers, 1, 4096))
    {
        for (size_t axis = 0; axis < 2; axis++)
            d_steps[axis] =
                2 * M_PI * (*surface.pitch())[axis] * *surface.frequency() / speed_of_light;
        if (options.angular_spread_deg)
            d_spread = checked_number("angular_spread_deg", *options.angular_spread_deg, 0, 30) *
                       M_PI / 180;
    }

    /// Writes one scattered gain per element, with a mean power of 1. `towards` is the unit vector
    /// to the antenna, in the surface's (front, right, down) coordinates.
    void draw(const scattering& scatter, simd::random_stream stream, vector3 towards,
              cfloat* field) const
    {
        const size_t waves_per_term = (d_count + scatter.size - 1) / scatter.size;
        std::vector<cfloat> random(3 * waves_per_term), row(d_columns);
        std::fill_n(field, d_rows * d_columns, 0);
        for (size_t term = 0; term < scatter.size; term++) {
            stream.frame = scatter.terms[term].draw;
            simd::gaussians(stream, 0, random.size(), 0, 1, random.data());
            for (const cfloat* wave = random.data(); wave != random.data() + random.size();
                 wave += 3) {
                vector3 from = vector3{wave[1].real(), wave[1].imag(), wave[2].real()} * M_SQRT2;
                from = (d_spread ? towards + from * *d_spread : from).unit();
                add(cdouble(wave[0] * scatter.terms[term].weight) / std::sqrt(waves_per_term), from,
                    row, field);
            }
        }
    }

private:
    void add(cdouble amplitude, vector3 from, std::vector<cfloat>& row, cfloat* field) const
    {
        const cdouble across = std::polar(1., d_steps[0] * from.y),
                      down = std::polar(1., d_steps[1] * from.z);
        cdouble phase = 1;
        for (size_t column = 0; column < d_columns; column++, phase *= across)
            row[column] = cfloat(phase);
        for (size_t r = 0; r < d_rows; r++, amplitude *= down)
            simd::scale_add(row.data(), cfloat(amplitude), d_columns, field + r * d_columns);
    }

    size_t d_rows, d_columns, d_count;
    double d_steps[2]; ///< Horizontal and vertical pitch times the wavenumber, in radians.
    std::optional<double> d_spread;
};

/// Computes the gains between the antenna ports at one end of the link and the surface's elements.
/// A port is one antenna or, on a dual-polarized link, the V or H feed of the single antenna.
class hop
{
public:
    hop(const surface& surface, const placed_surface& placed, const std::vector<radiator>& antennas,
        const rician& statistics)
        : d_elements(surface.elements()), d_polarizations(surface.polarizations()),
          d_statistics(statistics),
          d_los_gains(antennas.size() * d_polarizations * d_polarizations * d_elements)
    {
        const radiator& middle = placed.middle();
        for (size_t a = 0; a < antennas.size(); a++) {
            const vector3 out = (antennas[a].centre - middle.centre).unit();
            d_directions.push_back({out.dot(middle.front), out.dot(middle.polarizations[1]),
                                    -out.dot(middle.polarizations[0])});
            for (size_t n = 0; n < d_elements; n++) {
                const los_path line(antennas[a], placed.element(n), placed.wavelength());
                for (size_t port_polarization = 0; port_polarization < d_polarizations;
                     port_polarization++)
                    for (size_t element_polarization = 0; element_polarization < d_polarizations;
                         element_polarization++)
                        d_los_gains[((a + port_polarization) * d_polarizations +
                                     element_polarization) *
                                        d_elements +
                                    n] =
                            cfloat(line.gain *
                                   line.couplings[port_polarization][element_polarization] *
                                   statistics.line_of_sight);
                // Scattering depolarizes the wave, so its power is split equally between V and H.
                if (fades())
                    d_deviations.push_back(std::abs(line.gain) * statistics.scattered /
                                           std::sqrt(d_polarizations));
            }
        }
    }

    bool fades() const { return d_statistics.scattered > 0; }

    void draw(size_t port, const plane_waves& waves, const scattering& scatter,
              simd::random_stream stream, cfloat* gains) const
    {
        const size_t antenna = port / d_polarizations;
        for (size_t element_polarization = 0; element_polarization < d_polarizations;
             element_polarization++, gains += d_elements) {
            stream.antenna = port * d_polarizations + element_polarization;
            const cfloat* los_gain = &d_los_gains[stream.antenna * d_elements];
            if (!fades()) {
                std::copy_n(los_gain, d_elements, gains);
                continue;
            }
            waves.draw(scatter, stream, d_directions[antenna], gains);
            for (size_t n = 0; n < d_elements; n++)
                gains[n] = los_gain[n] + gains[n] * d_deviations[antenna * d_elements + n];
        }
    }

private:
    size_t d_elements, d_polarizations;
    rician d_statistics;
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

class geometric_channel_impl : public geometric_channel
{
public:
    geometric_channel_impl(const surface& surface, const placed_surface& placed,
                           const geometric_options& options)
        : geometric_channel(shape_of(surface, options), options.frame_length, options.seed),
          d_sources(placed.antennas("source", options.source)),
          d_receivers(placed.antennas("receiver", options.receiver)),
          d_doppler(options.doppler_per_frame), d_waves(surface, options),
          d_incident(surface, placed, d_sources, {"incident_k", options.incident_k}),
          d_reflected(surface, placed, d_receivers, {"reflected_k", options.reflected_k})
    {
        const rician statistics("direct_k", options.direct_k,
                                power_gain("direct_gain_db", options.direct_gain_db.value_or(0)));
        const size_t polarizations = surface.polarizations();
        for (size_t r = 0; r < shape().receivers && options.direct_gain_db; r++)
            for (size_t t = 0; t < shape().transmitters; t++) {
                const los_path line(d_receivers[r / polarizations], d_sources[t / polarizations],
                                    placed.wavelength());
                d_direct.push_back(
                    {cfloat(line.gain * line.couplings[r % polarizations][t % polarizations] *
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

private:
    struct direct_path {
        cfloat los_gain;
        float deviation;
    };

    void fill(channel_state& state) const override
    {
        using simd::purpose;
        const auto scatter = d_doppler.at(state);
        std::fill(state.direct.begin(), state.direct.end(), 0);
        scatter.draw(state.stream(purpose::direct), {"", 0}, d_direct.size(), state.direct.data());
        for (size_t i = 0; i < d_direct.size(); i++)
            state.direct[i] = d_direct[i].los_gain + state.direct[i] * d_direct[i].deviation;
        state.join_hops(
            [&](size_t t, cfloat* out) {
                d_incident.draw(t, d_waves, scatter, state.stream(purpose::incident), out);
            },
            [&](size_t r, cfloat* out) {
                d_reflected.draw(r, d_waves, scatter, state.stream(purpose::reflected), out);
            });
    }

    std::vector<radiator> d_sources, d_receivers;
    doppler d_doppler;
    plane_waves d_waves;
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
