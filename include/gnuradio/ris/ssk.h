#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// The words are those of `gr-ris ber ssk`; docs/ssk.md explains them.
struct ssk_options {
    int64_t antennas = 4;
    std::string constellation = "qpsk";
    std::string feedback = "full";
    bool antenna_phase = true;
};

/// Space shift keying with Alamouti sub-surfaces: bits choose which antenna sends a plain carrier,
/// and two PSK symbols that the surface itself makes.
class ssk : public scheme
{
public:
    using sptr = std::shared_ptr<ssk>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const surface& surface, const ssk_options& options = {});

    virtual const ssk_options& options() const = 0;
};

} // namespace gr::ris
