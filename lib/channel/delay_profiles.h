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
    /// The power of a non-fading ray at delay 0, on the same dB scale as `rays`.
    double line_of_sight_db = -HUGE_VAL;
};

/// Returns the profile with this name, ignoring upper and lower case. Throws if there is none.
const delay_profile& profile_named(std::string name);

} // namespace gr::ris
