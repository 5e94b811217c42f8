#pragma once

#include <string>

namespace gr::ris {

/// Options for a frequency-selective channel, whose scattered power arrives with several delays.
struct multipath_options {
    double delay_spread = 0; ///< The RMS delay spread in seconds. At 0, the channel is flat.
    /// The power-delay profile: "exponential", or "TDL-A" to "TDL-E" of 3GPP TR 38.901.
    std::string delay_profile = "exponential";
};

} // namespace gr::ris
