// The power-delay profiles of fading channels.
#pragma once

#include <cmath>
#include <string>
#include <vector>

namespace gr::ris {

struct delay_profile {
    struct ray {
        double delay; ///< In units of about one RMS delay spread.
        double power_db;
    };
    std::vector<ray> rays; ///< The Rayleigh-fading rays.
    /// The power of a steady ray at the delay 0, on the same scale as the others.
    double line_of_sight_db = -HUGE_VAL;
};

/// Returns the profile of that name, in either case, and throws if there is none.
const delay_profile& profile_named(std::string name);

} // namespace gr::ris
