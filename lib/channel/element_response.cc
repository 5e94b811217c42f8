#include "channel/element_response.h"

#include "channel/network.h"
#include "checks.h"

#include <algorithm>
#include <utility>

namespace gr::ris {
namespace {

cdouble state_at(const state_table& table, size_t state, double frequency)
{
    const auto& measured = table.frequencies;
    const size_t states = table.states.size() / measured.size(),
                 above = std::upper_bound(measured.begin(), measured.end(), frequency) -
                         measured.begin();
    const cdouble low = table.states[(above ? above - 1 : 0) * states + state];
    if (above == 0 || above == measured.size())
        return low;
    const double share =
        (frequency - measured[above - 1]) / (measured[above] - measured[above - 1]);
    return low * std::pow(table.states[above * states + state] / low, share);
}

} // namespace

cdouble state_change(const surface& surface, size_t state, double offset_hz)
{
    const double carrier = *surface.frequency();
    return state_at(*surface.response(), state, carrier + offset_hz) /
           state_at(*surface.response(), state, carrier);
}

void check_offset(const surface& surface, double offset_hz)
{
    checked_number("offset_hz", offset_hz, -1e14, 1e14);
    if (!surface.frequency())
        return;
    const double frequency = *surface.frequency() + offset_hz;
    if (frequency < 1e6)
        refuse("a frequency must be at least 1e6 Hz, but this needs ", frequency, " Hz");
    if (!surface.response())
        return;
    const auto& measured = surface.response()->frequencies;
    if (frequency < 0.999 * measured.front() || frequency > 1.001 * measured.back())
        refuse("the element was measured from ", measured.front() / 1e9, " to ",
               measured.back() / 1e9, " GHz, but this needs ", frequency / 1e9, " GHz");
}

size_t nearest_state(const std::vector<cfloat>& states, cfloat coefficient)
{
    const auto is_nearer = [=](cfloat a, cfloat b) {
        return std::norm(a - coefficient) < std::norm(b - coefficient);
    };
    return std::min_element(states.begin(), states.end(), is_nearer) - states.begin();
}

std::vector<cfloat> coefficients_at(const surface& surface, std::vector<cfloat> coefficients,
                                    double offset_hz)
{
    check_offset(surface, offset_hz);
    if (!surface.response())
        return coefficients;
    std::vector<cdouble> changes;
    for (size_t state = 0; state < surface.states().size(); state++)
        changes.push_back(state_change(surface, state, offset_hz));
    for (cfloat& coefficient : coefficients)
        coefficient =
            cfloat(cdouble(coefficient) * changes[nearest_state(surface.states(), coefficient)]);
    return coefficients;
}

std::vector<cfloat> coefficients_at(const std::vector<surface>& surfaces,
                                    const std::vector<cfloat>& coefficients, double offset_hz)
{
    if (surfaces.empty())
        return coefficients;
    std::vector<cfloat> changed;
    size_t controls = 0;
    for (const surface& each : surfaces)
        controls += each.controls();
    for (size_t k = 0; changed.size() < coefficients.size(); k = (k + 1) % surfaces.size()) {
        const auto first = coefficients.begin() + changed.size();
        const size_t count =
            coefficients.size() == controls ? surfaces[k].controls() : surfaces[k].elements();
        for (const cfloat each : coefficients_at(surfaces[k], {first, first + count}, offset_hz))
            changed.push_back(each);
    }
    return changed;
}

std::vector<std::pair<size_t, cfloat>> stuck_elements(const std::vector<surface>& surfaces,
                                                      double offset_hz)
{
    std::vector<std::pair<size_t, cfloat>> stuck;
    const size_t sections = surfaces.empty() ? 0 : surfaces.size() * surfaces[0].polarizations();
    for (size_t k = 0, first = 0; k < sections; k++) {
        const surface& own = surfaces[k % surfaces.size()];
        for (const auto& [element, state] : own.stuck()) {
            const cdouble change = own.response() ? state_change(own, state, offset_hz) : 1;
            stuck.emplace_back(first + element, own.states()[state] * cfloat(change));
        }
        first += own.elements();
    }
    return stuck;
}

void absorb_stuck_elements(const std::vector<surface>& surfaces, channel_state& state,
                           double offset_hz)
{
    const size_t elements = state.shape.elements;
    for (const auto& [element, coefficient] : stuck_elements(surfaces, offset_hz)) {
        for (size_t path = 0; path < state.direct.size(); path++)
            state.direct[path] +=
                coefficient * std::exchange(state.cascade[path * elements + element], 0);
        for (size_t i = element; i < state.incident.size(); i += elements)
            state.incident[i] = 0;
    }
}

bool have_same_states(const surface& one, const surface& other)
{
    const state_table none, &ours = one.response() ? *one.response() : none,
                            &theirs = other.response() ? *other.response() : none;
    return one.states() == other.states() && ours.frequencies == theirs.frequencies &&
           ours.states == theirs.states;
}

void check_alike(const std::vector<surface>& surfaces, const char* user)
{
    for (size_t k = 1; k < surfaces.size(); k++)
        if (!have_same_states(surfaces[0], surfaces[k]))
            refuse(user, " needs surfaces whose elements have the same states, but surfaces 0 and ",
                   k, " differ");
}

surface spanning_surface(const std::vector<surface>& surfaces)
{
    const surface& first = surfaces.at(0);
    if (surfaces.size() == 1)
        return first;
    size_t elements = 0;
    bool are_alike = true, are_equally_wide = true;
    std::map<int64_t, int64_t> stuck;
    for (const surface& each : surfaces) {
        for (const auto& [element, state] : each.stuck())
            stuck[elements + element] = state;
        elements += each.elements();
        are_alike &= have_same_states(first, each);
        are_equally_wide &= each.columns() == first.columns();
    }
    surface_options options{int64_t(first.polarizations())};
    options.frequency = first.frequency();
    options.pitch = first.pitch();
    if (are_alike) {
        options.stuck = stuck;
        options.states.assign(first.states().begin(), first.states().end());
        options.response = first.response() ? *first.response() : state_table();
    }
    // The combined surface keeps the mutual coupling, because the schemes need it. It also stays
    // active if any surface is active, because an active surface accepts larger coefficients.
    const auto network = surface_network::of(surfaces);
    for (size_t i = 0; network && network->coupling && i < elements * elements; i++)
        options.physics.coupling.push_back(network->coupling->at(i / elements, i % elements));
    for (const surface& each : surfaces)
        if (each.physics().kind == surface_kind::active)
            options.physics = each.physics();
    const size_t columns = are_equally_wide ? first.columns() : elements;
    return surface(elements / columns, columns, options);
}

void check_pattern(const std::vector<cfloat>& coefficients, size_t elements,
                   const surface_network* network)
{
    const size_t controls = network ? network->controls : elements;
    if (coefficients.size() != elements && coefficients.size() != controls)
        refuse("a pattern needs one value for each of the ", elements, " elements",
               controls == elements ? "" : ", or all " + std::to_string(controls) + " controls",
               ", but has ", coefficients.size());
    for (size_t n = 0; n < coefficients.size(); n++)
        if (!(std::norm(coefficients[n]) <= (network && network->is_active ? 1e36f : 1e6f)))
            refuse("a pattern must hold reflection coefficients, but element ", n, " has ",
                   coefficients[n]);
}

} // namespace gr::ris
