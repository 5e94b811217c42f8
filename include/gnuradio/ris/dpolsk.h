#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// These options match the flags of `gr-ris ber dpolsk`. docs/reference/dpolsk.md explains them.
struct dpolsk_options {
    std::string detector = "tracked";
};

/// Differential polarization shift keying. For a 1 bit, the surface switches the reflected wave
/// between the +45 and -45 degree polarizations. For a 0 bit, it keeps the polarization.
class dpolsk : public scheme
{
public:
    using sptr = std::shared_ptr<dpolsk>;

    /// Throws std::invalid_argument if an option is invalid, or if the surface is not
    /// dual-polarized.
    static sptr make(const surface& surface, const dpolsk_options& options = {});

    virtual const dpolsk_options& options() const = 0;
};

} // namespace gr::ris
