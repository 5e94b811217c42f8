#include <gnuradio/ris/surface.h>

#include "channel/geometry.h"
#include "channel/network.h"
#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

std::vector<cfloat> checked_states(const surface_options& options)
{
    std::vector<cfloat> states;
    if (options.phase_levels) {
        if (!options.states.empty())
            refuse("give a surface `phase_levels` or measured `states`, but not both");
        const size_t count =
            checked_count("phase_levels", *options.phase_levels, 2, limits::states);
        for (size_t k = 0; k < count; k++)
            states.emplace_back(root_of_unity(k, count));
    } else if (!options.states.empty()) {
        if (options.states.size() < 2 || options.states.size() > limits::states)
            refuse("an element needs 2 to ", limits::states, " `states`, but has ",
                   options.states.size());
        for (const auto state : options.states) {
            if (!(std::abs(state) <= 1000))
                refuse("`states` must be reflection coefficients, but one is ", state);
            states.emplace_back(state);
        }
        if (size_t(std::count(states.begin(), states.end(), states[0])) == states.size())
            refuse("some of the `states` must differ, but all are ", states[0]);
    }
    return states;
}

std::shared_ptr<const state_table> checked_response(const surface_options& options)
{
    const auto& [frequencies, states] = options.response;
    if (frequencies.empty())
        return nullptr;
    if (!options.frequency || options.states.empty() ||
        states.size() != frequencies.size() * options.states.size())
        refuse("an element's `response` needs the `frequency`, the `states` there, and each state "
               "at each of its frequencies");
    for (size_t k = 0; k < frequencies.size(); k++)
        if (!(frequencies[k] > (k ? frequencies[k - 1] : -1)))
            refuse("the frequencies of an element's `response` must ascend, but one is ",
                   frequencies[k]);
    for (const cdouble state : states)
        if (!(std::abs(state) > 0 && std::abs(state) <= 1001))
            refuse("an element's `response` must hold reflection coefficients, but one is ", state);
    return std::make_shared<state_table>(options.response);
}

void check_physics(const surface& surface)
{
    const surface_physics& own = surface.physics();
    const bool is_star = own.kind == surface_kind::star,
               is_active = own.kind == surface_kind::active;
    if (own.power_dbm.has_value() != is_active || own.noise_dbm.has_value() != is_active)
        refuse("a surface whose `kind` is active needs `power_dbm` and `noise_dbm`, and no other "
               "has them");
    checked_number("power_dbm", own.power_dbm.value_or(0), -100, 100);
    checked_number("noise_dbm", own.noise_dbm.value_or(0), -250, 100);
    if (!is_star && (own.split || own.is_switched || own.in_quadrature))
        refuse("`split` and `quadrature` are for a surface whose `kind` is star");
    checked_number("split", own.split.value_or(0), 0, 1);
    if (own.is_switched && (own.split || own.in_quadrature))
        refuse("a switched element has only one coefficient, so it cannot be in `quadrature`");
    checked_count("connected", own.connected, 1,
                  std::min<int64_t>(surface.elements(), limits::coupled_elements));
    if ((own.connected > 1 || own.in_quadrature) && !surface.states().empty())
        refuse('`', own.in_quadrature ? "quadrature" : "connected",
               "` needs elements that take any phase, but these have a few states");
    if (own.connected > 1 && own.kind != surface_kind::passive)
        refuse(is_star ? "a STAR" : "an active", " surface cannot be `connected`");
    if (own.connected * surface.elements() > limits::table_entries / 4)
        refuse("`connected` x elements may be at most ", limits::table_entries / 4, ", but is ",
               own.connected, " x ", surface.elements());
    if (!own.coupling.empty() && own.coupling.size() != surface.elements() * surface.elements())
        refuse("`coupling` must have a row and a column for each of the ", surface.elements(),
               " elements");
    surface_network::of({surface}); // This throws if the options cannot be combined.
}

} // namespace

bool surface::is_plain() const
{
    return d_physics->kind == surface_kind::passive && d_physics->connected == 1 &&
           d_physics->coupling.empty();
}

size_t surface::controls() const
{
    const size_t block = d_physics->connected, rest = elements() % block;
    return d_physics->kind == surface_kind::star ? 2 * elements()
                                                 : (elements() - rest) * block + rest * rest;
}

surface::surface(int64_t rows, int64_t columns, const surface_options& options)
    : d_rows(checked_count("rows", rows, 1, limits::elements)),
      d_columns(checked_count("columns", columns, 1, limits::elements)),
      d_polarizations(checked_count("polarizations", options.polarizations, 1, 2)),
      d_states(checked_states(options)), d_frequency(options.frequency), d_pitch(options.pitch),
      d_response(checked_response(options)), d_stuck(options.stuck), d_wiring(options.wiring),
      d_physics(std::make_shared<surface_physics>(options.physics))
{
    if (uint64_t(rows) * columns > limits::elements)
        refuse("a surface has at most ", limits::elements, " elements, but `rows` is ", rows,
               " and `columns` is ", columns);
    if (!d_stuck.empty() && (d_states.empty() || d_stuck.size() >= elements()))
        refuse("`stuck` is for some of the elements of a surface that has a few states");
    for (const auto& [element, state] : d_stuck)
        if (uint64_t(element) >= elements() || uint64_t(state) >= d_states.size())
            refuse("`stuck` has element ", element, " in state ", state,
                   ", but the elements are 0 to ", elements() - 1, " and the states 0 to ",
                   d_states.size() - 1);
    if (d_frequency && !(*d_frequency >= 1e6 && *d_frequency <= 1e14))
        refuse("`frequency` is in hertz, and must be from 1e6 to 1e14, but is ", *d_frequency);
    if (d_pitch)
        for (const double step : *d_pitch)
            checked_number("pitch", step, 1e-7, 200);
    else if (d_frequency)
        d_pitch = {speed_of_light / *d_frequency / 2, speed_of_light / *d_frequency / 2};
    check_physics(*this);
    // STAR and active surfaces drop the measured frequency response. Their coefficients are scaled
    // by a power split or an amplifier gain, so a coefficient no longer identifies its state.
    if (d_physics->kind != surface_kind::passive)
        d_response = nullptr;
}

} // namespace gr::ris
