// Warns about reflection coefficients from Python that are valid, but probably a mistake.
#pragma once

#include "bindings.h"

#include <gnuradio/ris/surface.h>

namespace gr::ris {

/// Issues a UserWarning, from any thread that holds the GIL. Python shows the same text from the
/// same line only once, so a warning that may recur in a loop must not quote a changing value.
template <class... Parts>
void warn(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    if (PyErr_WarnEx(PyExc_UserWarning, message.str().c_str(), 1) != 0)
        throw py::error_already_set();
}

/// The largest power gain accepted from a passive element, 1 dB. Calibration errors can make a
/// measurement show that much gain.
constexpr float most_passive_power = 1.259f;

/// Returns the largest squared magnitude, or 0 if there are no coefficients.
inline float largest_power(const std::vector<cfloat>& coefficients)
{
    float largest = 0;
    for (const cfloat coefficient : coefficients)
        largest = std::max(largest, std::norm(coefficient));
    return largest;
}

/// Returns the largest squared magnitude that a coefficient may have without a warning. If the
/// surface's own states amplify, the limit is raised to match, because creating that surface has
/// already given a warning.
inline float most_power_of(const std::optional<surface>& surface)
{
    if (surface && surface->physics().kind == surface_kind::active)
        return HUGE_VALF;
    return most_passive_power * std::max(1.f, surface ? largest_power(surface->states()) : 0);
}

inline void warn_of_gain(const std::vector<cfloat>& coefficients,
                         const std::optional<surface>& surface)
{
    const auto amplifies = [most = most_power_of(surface)](cfloat value) {
        return std::norm(value) > most;
    };
    if (std::any_of(coefficients.begin(), coefficients.end(), amplifies))
        warn("a reflection coefficient has a magnitude above 1, but a passive element cannot "
             "amplify");
}

/// Flattens one pattern's coefficients. Warns if they amplify, or if the array has the right size
/// but its shape does not match the surface's rows and columns. `check_pattern` checks the number
/// of coefficients later.
inline std::vector<cfloat> pattern_of(const array<cfloat>& given,
                                      const std::optional<surface>& surface)
{
    const auto coefficients = values_of(given);
    warn_of_gain(coefficients, surface);
    if (surface && coefficients.size() == surface->elements() * surface->polarizations()) {
        const size_t row = given.ndim() < 2 ? coefficients.size() : given.shape(given.ndim() - 1);
        const bool is_list = row == 1 && size_t(given.shape(0)) == coefficients.size();
        if (!is_list && row != surface->columns() && row % surface->elements() != 0)
            warn("the coefficients have the shape ", shape_of(given), ", but the surface has ",
                 surface->rows(), " rows and ", surface->columns(),
                 " columns: they are read row by row, as one list");
    }
    return coefficients;
}

} // namespace gr::ris
