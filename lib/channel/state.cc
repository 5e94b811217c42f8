#include "channel/state.h"

#include <gnuradio/ris/channel_model.h>

#include "channel/element_response.h"
#include "channel/network.h"
#include "checks.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

/// Returns the earliest or the latest delay of any path, depending on whether `pick` returns the
/// smaller or the larger of its arguments.
double extreme_delay(const ray_delays& delays, double (*pick)(double, double))
{
    const auto winner = [=](const std::vector<double>& times) {
        return times.empty() ? 0 : std::accumulate(times.begin(), times.end(), times[0], pick);
    };
    const size_t elements = delays.elements;
    std::vector<double> flights(elements);
    for (size_t n = 0; n < elements; n++)
        for (const auto* hop : {&delays.incident_flight, &delays.reflected_flight}) {
            double own = (*hop)[n];
            for (size_t i = n; i < hop->size(); i += elements)
                own = pick(own, (*hop)[i]);
            flights[n] += own;
        }
    const double via_surface = winner(flights) + winner(delays.cascade_excess);
    // If a scene's direct path is blocked, only the paths via the surface count.
    if (elements > 0 && delays.direct_flight.empty())
        return via_surface;
    return pick(via_surface, winner(delays.direct_flight) + winner(delays.direct_excess));
}

} // namespace

channel_model::channel_model(const link_shape& shape, int64_t frame_length, int64_t seed,
                             const std::vector<surface>& surfaces,
                             std::shared_ptr<const surface_network> network)
    : d_shape(shape),
      d_frame_length(checked_count("frame_length", frame_length, 1, limits::frame_length)),
      d_seed(checked_count("seed", seed, 0, limits::counter)), d_surfaces(surfaces),
      d_network(network ? network : surface_network::of(surfaces))
{
    if (!surfaces.empty())
        d_surface = spanning_surface(surfaces);
}

void channel_model::draw(uint64_t frame, channel_state& state) const
{
    draw_ray(frame, 0, state);
    if (rays() > 1) {
        channel_state later(d_shape);
        for (size_t ray = 1; ray < rays(); ray++) {
            draw_ray(frame, ray, later);
            state.add(later);
        }
    }
    absorb_stuck_elements(d_surfaces, state);
}

void channel_model::draw_ray(uint64_t frame, size_t ray, channel_state& state) const
{
    state.seed = d_seed;
    state.frame = frame;
    state.ray = ray;
    state.rotation_per_slot = state.rotation_error = 0;
    state.pilots = 0;
    state.physical = state.has_hops = state.incident_has_rays = false;
    state.network = d_network;
    state.coupling = d_network ? d_network->coupling : nullptr;
    state.crosses.clear();
    fill(state);
}

ray_delays channel_model::delays() const
{
    return {};
}

double ray_delays::earliest() const
{
    return extreme_delay(*this, [](double a, double b) { return std::min(a, b); }) - leeway;
}

double ray_delays::latest() const
{
    return extreme_delay(*this, [](double a, double b) { return std::max(a, b); }) + leeway;
}

channel_state::channel_state(const link_shape& shape)
    : shape(shape), direct(shape.receivers * shape.transmitters),
      cascade(direct.size() * shape.elements)
{
}

link_shape checked_shape(int64_t transmitters, int64_t receivers, int64_t elements)
{
    checked_count("transmitters", transmitters, 1, limits::antennas);
    checked_count("receivers", receivers, 1, limits::antennas);
    checked_count("elements", elements, 1, limits::elements);
    if (transmitters * receivers * elements > limits::table_entries)
        refuse("`transmitters` x `receivers` x `elements` may be at most ", limits::table_entries,
               ", but is ", transmitters, " x ", receivers, " x ", elements);
    return {size_t(transmitters), size_t(receivers), size_t(elements)};
}

link_shape single_polarized_shape(const surface& surface, int64_t transmitters, int64_t receivers)
{
    if (surface.polarizations() != 1)
        refuse("this needs a surface whose `polarizations` is 1, but it is 2");
    return checked_shape(transmitters, receivers, surface.elements());
}

link_shape dual_polarized_shape(const surface& surface)
{
    if (surface.polarizations() != 2)
        refuse("this needs a surface whose `polarizations` is 2, but it is 1");
    return {2, 2, 2 * surface.elements()};
}

link_shape mirror_shape(int64_t mirrors, int64_t receivers)
{
    auto shape = checked_shape(2, checked_scheme_antennas("receivers", receivers),
                               1 << checked_count("mirrors", mirrors, 0, limits::mirrors));
    shape.mirrors = true;
    return shape;
}

void check_same_shape(const link_shape& needed, const link_shape& channel, const char* user)
{
    const auto kind = [](const link_shape& shape) {
        return shape.mirrors ? "mirrors" : "a surface";
    };
    if (needed.mirrors != channel.mirrors)
        refuse("the ", user, " is for ", kind(needed), ", but the channel has ", kind(channel));
    const auto compare = [&](const char* what, size_t wanted, size_t given) {
        if (wanted != given)
            refuse("the number of ", what, " is ", wanted, " in the ", user, ", but ", given,
                   " in the channel");
    };
    compare("transmitters", needed.transmitters, channel.transmitters);
    compare("receivers", needed.receivers, channel.receivers);
    compare(needed.mirrors ? "mirror states" : "elements", needed.elements, channel.elements);
}

void add_gaussians(const simd::random_stream& stream, double power, std::vector<cfloat>& values)
{
    for (size_t done = 0; done < values.size(); done += chunk_size) {
        alignas(cfloat) float noise[2 * chunk_size]; // An array of cfloat would be zeroed first.
        const size_t count = std::min(chunk_size, values.size() - done);
        simd::gaussians(stream, done, count, 0, float(std::sqrt(power)),
                        reinterpret_cast<cfloat*>(noise));
        for (size_t i = 0; i < count; i++)
            values[done + i] += cfloat(noise[2 * i], noise[2 * i + 1]);
    }
}

double power_gain(const char* name, double gain_db)
{
    return std::pow(10, checked_number(name, gain_db, -300, 100) / 10);
}

double noise_power_at(double snr_db)
{
    if (snr_db == HUGE_VAL)
        return 0;
    return std::pow(10, -checked_number("snr_db", snr_db, -300, 600) / 10);
}

} // namespace gr::ris
