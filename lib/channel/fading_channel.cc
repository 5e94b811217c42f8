#include <gnuradio/ris/fading_channel.h>

#include "channel/multipath.h"
#include "channel/nakagami.h"
#include "channel/spatial_correlation.h"
#include "checks.h"

namespace gr::ris {
namespace {

double hop_power(const char* name, double gain_db)
{
    // Below -200 dB, the product of two hops would come close to float32 underflow.
    return power_gain(name, checked_number(name, gain_db, -200, 100));
}

/// Returns the mean power received via a co-phased surface, E[(sum of |cascade gain|)^2], for
/// elements that fade independently.
double focused_power(const rician& incident, const rician& reflected,
                     const std::optional<nakagami>& magnitudes, double elements)
{
    const auto mean_of = [&](const rician& hop) {
        return magnitudes && hop.scattered > 0 ? hop.scattered * magnitudes->mean_magnitude()
                                               : hop.mean_magnitude();
    };
    const double magnitude = mean_of(incident) * mean_of(reflected);
    return elements * incident.power() * reflected.power() +
           elements * (elements - 1) * magnitude * magnitude;
}

link_multipath paths_of(const surface& surface, const fading_options& options,
                        const std::optional<nakagami>& magnitudes)
{
    const rician incident("incident_k", options.incident_k,
                          hop_power("incident_gain_db", options.incident_gain_db));
    const rician reflected("reflected_k", options.reflected_k,
                           hop_power("reflected_gain_db", options.reflected_gain_db));
    const double ratio = checked_number("direct_ratio", options.direct_ratio, 0, 1e12);
    if (ratio > 0 && options.direct_gain_db)
        refuse("give either `direct_ratio` or `direct_gain_db`, since both set the direct path");
    const rician direct(
        "direct_k", options.direct_k,
        options.direct_gain_db
            ? power_gain("direct_gain_db", *options.direct_gain_db)
            : ratio * focused_power(incident, reflected, magnitudes, surface.elements()));
    return {incident, reflected, direct, options.multipath};
}

class fading_channel_impl : public fading_channel
{
public:
    fading_channel_impl(const surface& surface, const fading_options& options)
        : fading_channel(single_polarized_shape(surface, options.transmitters, options.receivers),
                         options.frame_length, options.seed, {surface}),
          d_nakagami(options.nakagami_m), d_paths(paths_of(surface, options, d_nakagami)),
          d_doppler(options.doppler_per_frame)
    {
        const rician &incident = d_paths.incident.total(), &reflected = d_paths.reflected.total();
        if ((d_nakagami || options.spatial_correlation) &&
            incident.scattered + reflected.scattered == 0)
            refuse('`', d_nakagami ? "nakagami_m" : "spatial_correlation",
                   "` needs a hop that fades, but both are pure lines of sight");
        if (surface.physics().kind == surface_kind::star)
            refuse("a STAR surface needs a scene or a geometric channel, which puts each receiver "
                   "on a side");
        for (const rician& hop : {incident, reflected})
            if (d_nakagami)
                nakagami::check_replaces(hop, rays());
        if (options.spatial_correlation)
            d_correlation.emplace(surface);
    }

    bool fades() const override { return d_doppler.moves() && d_paths.scatters(); }
    uint64_t coherence_frames() const override { return d_doppler.coherence_frames(); }
    size_t rays() const override { return d_paths.rays(); }
    ray_delays delays() const override { return d_paths.delays(); }

    std::optional<plain_hops> hops() const override
    {
        const rician &incident = d_paths.incident.total(), &reflected = d_paths.reflected.total();
        const auto is_mixed = [](const rician& hop) {
            return hop.line_of_sight > 0 && hop.scattered > 0;
        };
        if (d_doppler.correlates() || rays() > 1 || d_paths.direct.total().power() > 0 ||
            is_mixed(incident) || is_mixed(reflected) || d_nakagami || d_correlation ||
            !its_surface()->stuck().empty() || network())
            return std::nullopt;
        return plain_hops{incident.scattered > 0, reflected.scattered > 0,
                          std::sqrt(incident.power() * reflected.power())};
    }

private:
    void fill(channel_state& state) const override
    {
        using simd::purpose;
        const size_t transmitters = shape().transmitters;
        const auto scatter = d_doppler.at(state);
        for (size_t r = 0; r < shape().receivers; r++)
            scatter.draw(state.ray_stream(purpose::direct, state.ray, r),
                         d_paths.direct.ray(state.ray), transmitters,
                         &state.direct[r * transmitters]);
        const auto draw_hop = [&](purpose use, const multipath& hop, size_t ray) {
            return [&, use, ray](size_t antenna, cfloat* out) {
                draw_elements(scatter, state.ray_stream(use, ray, antenna), hop.ray(ray), out);
            };
        };
        state.incident_has_rays = d_paths.incident.rays() > 1;
        state.join_hops(
            draw_hop(purpose::incident, d_paths.incident, d_paths.incident_ray(state.ray)),
            draw_hop(purpose::reflected, d_paths.reflected, d_paths.reflected_ray(state.ray)));
    }

    void draw_elements(const scattering& scatter, const simd::random_stream& stream,
                       const rician& path, cfloat* out) const
    {
        const size_t count = shape().elements;
        if (path.scattered == 0 || !(d_nakagami || d_correlation))
            return scatter.draw(stream, path, count, out);
        scatter.draw(stream, {"", 0}, count, out);
        if (d_correlation)
            d_correlation->apply(out);
        if (d_nakagami)
            d_nakagami->convert(out, count);
        for (size_t n = 0; n < count; n++)
            out[n] = float(path.line_of_sight) + float(path.scattered) * out[n];
    }

    std::optional<nakagami> d_nakagami;
    link_multipath d_paths;
    doppler d_doppler;
    std::optional<spatial_correlation> d_correlation;
};

} // namespace

fading_channel::sptr fading_channel::make(const surface& surface, const fading_options& options)
{
    return std::make_shared<fading_channel_impl>(surface, options);
}

} // namespace gr::ris
