#include "optimizer/element_choices.h"

#include "channel/element_response.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Fits an ellipse to the states in the complex plane, and returns its centre and two semi-axes.
/// The ellipse spans the range of the states along each of their two principal axes.
std::array<cfloat, 3> ellipse_of(const std::vector<cfloat>& states)
{
    if (states.empty())
        return {cfloat(0), cfloat(1), cfloat(0, 1)};
    const cfloat mean = mean_state(states);
    cfloat squares = 0;
    for (const cfloat state : states)
        squares += (state - mean) * (state - mean);
    const cfloat major = std::polar(1.f, std::arg(squares) / 2);
    std::array<cfloat, 3> ellipse = {mean, major, major * cfloat(0, 1)};
    for (cfloat* axis : {&ellipse[1], &ellipse[2]}) {
        float low = 0, high = 0;
        for (const cfloat state : states) {
            const float along = ((state - mean) * std::conj(*axis)).real();
            low = std::min(low, along), high = std::max(high, along);
        }
        ellipse[0] += *axis * (high + low) / 2.f;
        *axis *= (high - low) / 2;
    }
    return ellipse;
}

} // namespace

element_choices::element_choices(const std::vector<surface>& surfaces,
                                 const std::vector<double>& offsets_hz)
    : d_surfaces(surfaces), d_ellipses(3, 0)
{
    const auto add_kind = [&](const surface& own, const std::vector<cfloat>& states) {
        kind& added = d_kinds.emplace_back(kind{states, {}});
        for (const double offset_hz : offsets_hz)
            for (const cfloat each : coefficients_at(own, states, offset_hz))
                added.in_band.push_back(each);
        d_has_states |= !states.empty();
        return d_kinds.size() - 1;
    };
    // The V elements of all surfaces come before the H elements.
    for (size_t side = 0, start = 0; !surfaces.empty() && side < surfaces[0].polarizations();
         side++)
        for (const surface& own : surfaces) {
            const size_t first = elements();
            for (size_t n = 0; n < own.elements() << (own.physics().kind == surface_kind::star);
                 n++)
                d_ports.push_back({start + n % own.elements(), size_t(&own - surfaces.data()),
                                   n >= own.elements()});
            start += own.elements();
            d_kinds_of.resize(d_ports.size(), add_kind(own, own.states()));
            for (const auto& [element, state] : own.stuck())
                d_kinds_of[first + element] = add_kind(own, {own.states()[state]});
        }

    std::vector<std::array<cfloat, 3>> ellipses;
    for (const kind& each : d_kinds)
        ellipses.push_back(ellipse_of(each.states));
    d_ellipses = {3, elements()};
    for (size_t n = 0; n < elements(); n++)
        for (size_t row = 0; row < 3; row++)
            d_ellipses.set(row, n, ellipses[d_kinds_of[n]][row]);
}

} // namespace gr::ris
