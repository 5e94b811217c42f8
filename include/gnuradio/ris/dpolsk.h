#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// The words are those of `gr-ris ber dpolsk`; docs/dpolsk.md explains them.
struct dpolsk_options {
    std::string detector = "tracked";
};

/// Differential polarization shift keying: a 1 switches the reflected wave between the two slant
/// polarizations, and a 0 keeps it.
class dpolsk : public scheme
{
public:
    using sptr = std::shared_ptr<dpolsk>;

    /// Throws std::invalid_argument for a bad option, or a surface with one polarization.
    static sptr make(const surface& surface, const dpolsk_options& options = {});

    virtual const dpolsk_options& options() const = 0;
};

} // namespace gr::ris
