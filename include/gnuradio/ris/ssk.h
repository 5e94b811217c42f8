#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// These options match the flags of `gr-ris ber ssk`. docs/reference/ssk.md explains them.
struct ssk_options {
    int64_t antennas = 4;
    std::string constellation = "qpsk";
    std::string feedback = "full";
    bool antenna_phase = true;
    std::optional<int64_t> sub_surfaces = {}; ///< The default is 3, or 2 without feedback.
};

/// Space shift keying with Alamouti-coded sub-surfaces. Some data bits select which antenna sends
/// an unmodulated carrier. The others select two PSK symbols, which the surface modulates onto that
/// carrier.
class ssk : public scheme
{
public:
    using sptr = std::shared_ptr<ssk>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const ssk_options& options = {});

    virtual const ssk_options& options() const = 0;
};

} // namespace gr::ris
