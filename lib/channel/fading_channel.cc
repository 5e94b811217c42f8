#include <gnuradio/ris/fading_channel.h>

#include "channel/fading.h"
#include "checks.h"

namespace gr::ris {
namespace {

double hop_power(const char* name, double gain_db)
{
    // Below -200 dB, the product of two hops would come close to float32 underflow.
    return power_gain(name, checked_number(name, gain_db, -200, 100));
}

/// Returns the mean power received via a co-phased surface, E[(sum of |cascade gain|)^2].
double focused_power(const rician& incident, const rician& reflected, double elements)
{
    const double magnitude = incident.mean_magnitude() * reflected.mean_magnitude();
    return elements * incident.power() * reflected.power() +
           elements * (elements - 1) * magnitude * magnitude;
}

class fading_channel_impl : public fading_channel
{
public:
    fading_channel_impl(const surface& surface, const fading_options& options)
        : fading_channel(single_polarized_shape(surface, options.transmitters, options.receivers),
                         options.frame_length, options.seed),
          d_incident("incident_k", options.incident_k,
                     hop_power("incident_gain_db", options.incident_gain_db)),
          d_reflected("reflected_k", options.reflected_k,
                      hop_power("reflected_gain_db", options.reflected_gain_db)),
          d_direct("direct_k", options.direct_k,
                   checked_number("direct_ratio", options.direct_ratio, 0, 1e12) *
                       focused_power(d_incident, d_reflected, surface.elements())),
          d_doppler(options.doppler_per_frame)
    {
    }

    bool fades() const override
    {
        return d_doppler.moves() &&
               d_incident.scattered + d_reflected.scattered + d_direct.scattered > 0;
    }

    uint64_t coherence_frames() const override { return d_doppler.coherence_frames(); }

    std::optional<plain_hops> hops() const override
    {
        const auto is_mixed = [](const rician& hop) {
            return hop.line_of_sight > 0 && hop.scattered > 0;
        };
        if (d_doppler.correlates() || d_direct.power() > 0 || is_mixed(d_incident) ||
            is_mixed(d_reflected))
            return std::nullopt;
        return plain_hops{d_incident.scattered > 0, d_reflected.scattered > 0,
                          std::sqrt(d_incident.power() * d_reflected.power())};
    }

private:
    void fill(channel_state& state) const override
    {
        using simd::purpose;
        const size_t transmitters = shape().transmitters, elements = shape().elements;
        const auto scatter = d_doppler.at(state);
        for (size_t r = 0; r < shape().receivers; r++)
            scatter.draw(state.stream(purpose::direct, r), d_direct, transmitters,
                         &state.direct[r * transmitters]);
        state.join_hops(
            [&](size_t t, cfloat* out) {
                scatter.draw(state.stream(purpose::incident, t), d_incident, elements, out);
            },
            [&](size_t r, cfloat* out) {
                scatter.draw(state.stream(purpose::reflected, r), d_reflected, elements, out);
            });
    }

    rician d_incident;
    rician d_reflected;
    rician d_direct;
    doppler d_doppler;
};

} // namespace

fading_channel::sptr fading_channel::make(const surface& surface, const fading_options& options)
{
    return std::make_shared<fading_channel_impl>(surface, options);
}

} // namespace gr::ris
