#include "channel/network.h"

#include "checks.h"

#include <algorithm>
#include <functional>

namespace gr::ris {
namespace {

/// Converts an amplifier's power from dBm to units of the transmit power.
double in_transmit_powers(double dbm, const link_levels& levels, double noise_power)
{
    return noise_power > 0 ? std::pow(10, (dbm - *levels.noise_dbm) / 10) * noise_power
                           : std::pow(10, (dbm - *levels.power_dbm) / 10);
}

void check_together(const surface_network& network, bool is_coupled)
{
    if (!is_coupled && !network.has_between)
        return;
    const char* what = is_coupled ? "`coupling`" : "a path between surfaces";
    if (network.is_active || network.has_star || network.has_blocks)
        refuse(network.is_active  ? "an active surface"
               : network.has_star ? "a STAR surface"
                                  : "a connected surface",
               " cannot go with ", what);
    if (network.elements > limits::coupled_elements)
        refuse("with ", what, ", the surfaces may have ", limits::coupled_elements,
               " elements in all, but have ", network.elements);
}

/// Returns the default reflection and transmission factors of element `n` of a STAR surface. The
/// two flags say whether there are receivers on the transmitter's side and on the far side.
std::pair<cfloat, cfloat> usual_split(const surface_physics& physics, size_t n, bool is_near_heard,
                                      bool is_far_heard)
{
    const double shared = physics.is_switched ? n % 2 : 0.5,
                 reflected = physics.split.value_or(!is_far_heard   ? 1
                                                    : is_near_heard ? shared
                                                                    : 0);
    return {float(std::sqrt(reflected)),
            cfloat(physics.in_quadrature ? cdouble(0, 1) : 1) * float(std::sqrt(1 - reflected))};
}

/// Returns the waves that arrive at the elements. Without coupling, they equal the incident hop H.
/// With coupling, they also include all multiple reflections between elements.
std::vector<cfloat> arriving_waves(const channel_state& channel, const cfloat* pattern)
{
    std::vector<cfloat> waves = channel.incident;
    if (!channel.coupling)
        return waves;
    const size_t elements = channel.shape.elements;
    simd::split_rows rows(channel.shape.transmitters, elements), diagonal(1, elements);
    for (size_t i = 0; i < waves.size(); i++)
        rows.set(i / elements, i % elements, waves[i]);
    for (size_t n = 0; n < elements; n++)
        diagonal.set(0, n, pattern[n]);
    simd::add_bounces(*channel.coupling, diagonal, {&rows});
    for (size_t i = 0; i < waves.size(); i++)
        waves[i] = rows.at(i / elements, i % elements);
    return waves;
}

} // namespace

std::shared_ptr<const surface_network> surface_network::of(const std::vector<surface>& surfaces,
                                                           bool has_between,
                                                           const link_levels& levels)
{
    if (!has_between &&
        std::all_of(surfaces.begin(), surfaces.end(), std::mem_fn(&surface::is_plain)))
        return nullptr;
    surface_network network;
    network.has_between = has_between;
    network.levels = levels;
    bool is_coupled = false;
    for (const surface& each : surfaces) {
        if (each.polarizations() != 1 || !each.stuck().empty())
            refuse("two `polarizations` and `stuck` elements cannot go with a STAR, active, "
                   "connected or "
                   "coupled surface, or with a path between surfaces");
        const surface_physics& physics = each.physics();
        network.sections.push_back({each, network.elements, network.controls});
        network.elements += each.elements();
        network.controls += each.controls();
        network.has_star |= physics.kind == surface_kind::star;
        network.has_blocks |= physics.connected > 1;
        is_coupled |= !physics.coupling.empty();
        if (physics.kind == surface_kind::active && !std::exchange(network.is_active, true))
            network.levels = {levels.power_dbm.value_or(*physics.power_dbm),
                              levels.noise_dbm.value_or(*physics.noise_dbm)};
    }
    check_together(network, is_coupled);
    if (is_coupled)
        network.coupling = network.coupling_with(nullptr);
    return std::make_shared<surface_network>(std::move(network));
}

std::shared_ptr<const simd::split_rows> surface_network::coupling_with(const cfloat* between,
                                                                       bool is_mutual) const
{
    auto all = std::make_shared<simd::split_rows>(elements, elements);
    for (size_t i = 0; between && i < elements; i++)
        for (size_t j = 0; j < elements; j++)
            all->set(i, j, between[i * elements + j]);
    for (const section& own : sections) {
        const auto& mutual = own.physics().coupling;
        const size_t count = own.surface.elements();
        for (size_t i = 0; is_mutual && i < mutual.size(); i++)
            all->set(own.first + i / count, own.first + i % count, mutual[i]);
    }
    return all;
}

outgoing_waves::outgoing_waves(const channel_state& channel, const cfloat* pattern, size_t count)
    : d_near(channel.incident.size()), d_far(channel.crosses.empty() ? 0 : d_near.size())
{
    const auto [transmitters, receivers, elements, mirrors] = channel.shape;
    const auto& sections = channel.network->sections;
    const auto arriving = arriving_waves(channel, pattern);
    const bool is_whole = count != elements;
    for (size_t k = 0; k < sections.size(); k++) {
        const surface_physics& physics = sections[k].physics();
        const size_t size = sections[k].surface.elements(),
                     block = is_whole ? physics.connected : 1;
        const cfloat* own = pattern + sections[k].start_in(count, elements);
        size_t far_receivers = 0;
        for (size_t i = k; i < channel.crosses.size(); i += sections.size())
            far_receivers += channel.crosses[i];
        for (size_t row = sections[k].first; row < arriving.size(); row += elements)
            for (size_t n = 0; n < size; n++) {
                const size_t start = n - n % block, width = std::min(block, size - start);
                if (width > 1) {
                    const cfloat* weights = own + start * block + (n - start) * width;
                    d_near[row + n] = cfloat(simd::dot(weights, &arriving[row + start], width));
                } else if (physics.kind != surface_kind::star) {
                    d_near[row + n] = own[n * block] * arriving[row + n];
                } else {
                    const auto [r, t] =
                        usual_split(physics, n, far_receivers<receivers, far_receivers> 0);
                    d_near[row + n] = (is_whole ? own[n] : own[n] * r) * arriving[row + n];
                    d_far[row + n] = (is_whole ? own[size + n] : own[n] * t) * arriving[row + n];
                }
            }
    }
}

void outgoing_waves::write_paths(const channel_state& channel, size_t receiver, size_t transmitter,
                                 cfloat* out) const
{
    const auto& sections = channel.network->sections;
    const size_t elements = channel.shape.elements;
    for (size_t k = 0; k < sections.size(); k++) {
        const bool is_far = !d_far.empty() && channel.crosses[receiver * sections.size() + k];
        const size_t first = sections[k].first;
        simd::multiply(&channel.reflected[receiver * elements + first],
                       &(is_far ? d_far : d_near)[transmitter * elements + first],
                       sections[k].surface.elements(), out + first);
    }
}

void amplify(const channel_state& channel, double noise_power, std::vector<cfloat>& pattern)
{
    const auto [transmitters, receivers, elements, mirrors] = channel.shape;
    const link_levels& levels = channel.network->levels;
    for (const auto& own : channel.network->sections) {
        if (own.physics().kind != surface_kind::active)
            continue;
        double input = own.surface.elements() *
                       in_transmit_powers(*own.physics().noise_dbm, levels, noise_power);
        for (size_t t = 0; t < transmitters; t++)
            for (size_t n = own.first; n < own.end(); n++)
                input += std::norm(cdouble(channel.incident[t * elements + n])) / transmitters;
        const double budget = in_transmit_powers(*own.physics().power_dbm, levels, noise_power);
        for (size_t n = 0; n < own.surface.elements(); n++)
            pattern[own.start_in(pattern.size(), elements) + n] *= std::sqrt(budget / input);
    }
}

std::vector<cdouble> amplifier_noise(const channel_state& channel,
                                     const std::vector<std::vector<cfloat>>& patterns,
                                     double noise_power)
{
    const auto [transmitters, receivers, elements, mirrors] = channel.shape;
    std::vector<cdouble> covariance(receivers * receivers);
    for (const auto& own : channel.network->sections) {
        if (own.physics().kind != surface_kind::active)
            continue;
        const double noise =
            in_transmit_powers(*own.physics().noise_dbm, channel.network->levels, noise_power);
        for (size_t n = 0; n < own.surface.elements(); n++) {
            double power = 0;
            for (const auto& pattern : patterns)
                power += std::norm(cdouble(pattern[own.start_in(pattern.size(), elements) + n]));
            const cfloat* onward = &channel.reflected[own.first + n];
            for (size_t i = 0; i < covariance.size(); i++)
                covariance[i] += noise * power / patterns.size() *
                                 cdouble(onward[i / receivers * elements]) *
                                 std::conj(cdouble(onward[i % receivers * elements]));
        }
    }
    return covariance;
}

} // namespace gr::ris
