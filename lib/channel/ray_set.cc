#include "channel/ray_set.h"

#include "channel/element_response.h"
#include "checks.h"

namespace gr::ris {

ray_set::ray_set(const channel_model& channel)
    : d_surfaces(channel.surfaces()),
      d_carrier(channel.its_surface() ? channel.its_surface()->frequency().value_or(0) : 0)
{
    const auto [transmitters, receivers, elements, mirrors] = channel.shape();
    if (channel.rays() * transmitters * receivers * elements > limits::table_entries)
        refuse("rays x `transmitters` x `receivers` x `elements` may be at most ",
               limits::table_entries, ", but is ", channel.rays(), " x ", transmitters, " x ",
               receivers, " x ", elements);
    d_delays = channel.delays();
    d_rays.assign(channel.rays(), channel_state(channel.shape()));
}

void ray_set::draw(const channel_model& channel, uint64_t frame)
{
    for (size_t ray = 0; ray < d_rays.size(); ray++)
        channel.draw_ray(frame, ray, d_rays[ray]);
    channel.update_delays(frame, d_delays);
}

double ray_set::direct_change(double offset_hz) const
{
    return d_delays.direct_is_free_space ? d_carrier / (d_carrier + offset_hz) : 1;
}

void ray_set::gains_at(double offset_hz, channel_state& state) const
{
    const auto phasor = [=](double delay) {
        return cfloat(std::polar(1., -2 * M_PI * std::remainder(offset_hz * delay, 1)));
    };
    // Copy ray 0 for the fields that do not depend on frequency, such as the frame number and the
    // polarization rotation. The gains are then recomputed.
    state = d_rays[0];
    std::fill(state.cascade.begin(), state.cascade.end(), 0);
    std::fill(state.direct.begin(), state.direct.end(), 0);
    std::fill(state.hop_with_rays().begin(), state.hop_with_rays().end(), 0);
    for (size_t ray = 0; ray < d_rays.size(); ray++)
        state.add(d_rays[ray], phasor(d_delays.cascade_excess[ray]),
                  phasor(d_delays.direct_excess[ray]));
    if (const size_t elements = d_delays.elements; elements > 0 && offset_hz != 0) {
        const auto delayed = [&](const std::vector<double>& flights) {
            return [&](size_t antenna, cfloat* gains) {
                for (size_t n = 0; n < elements; n++)
                    gains[n] *= phasor(flights[antenna * elements + n]);
            };
        };
        state.join_hops(delayed(d_delays.incident_flight), delayed(d_delays.reflected_flight));
    }
    for (size_t i = 0; i < d_delays.direct_flight.size(); i++)
        state.direct[i] *= phasor(d_delays.direct_flight[i]) * float(direct_change(offset_hz));
}

void ray_set::sum_at(double offset_hz, channel_state& state) const
{
    gains_at(offset_hz, state);
    absorb_stuck_elements(d_surfaces, state, offset_hz);
}

void check_flat(const channel_model& channel, const char* user, const char* advice)
{
    if (channel.rays() > 1)
        refuse(user, " cannot use a wideband channel, but this one has a `delay_spread`: ", advice);
}

} // namespace gr::ris
