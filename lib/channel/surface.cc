#include <gnuradio/ris/surface.h>

#include "channel/geometry.h"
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

} // namespace

surface::surface(int64_t rows, int64_t columns, const surface_options& options)
    : d_rows(checked_count("rows", rows, 1, limits::elements)),
      d_columns(checked_count("columns", columns, 1, limits::elements)),
      d_polarizations(checked_count("polarizations", options.polarizations, 1, 2)),
      d_states(checked_states(options)), d_frequency(options.frequency), d_pitch(options.pitch),
      d_response(checked_response(options)), d_stuck(options.stuck), d_wiring(options.wiring)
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
}

} // namespace gr::ris
