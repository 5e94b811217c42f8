#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// These options match the flags of `gr-ris ber qam`. docs/reference/qam.md explains them.
struct qam_options {
    int64_t bits = 2;
    std::string shape = "best";
    std::string symbols_from = "surface";
    bool focus = true;
};

/// An ordinary, Gray-labelled PSK, QAM or PAM constellation. Either the surface makes each point
/// from a plain carrier, or the carrier brings the points and the surface only reflects them.
class qam : public scheme
{
public:
    using sptr = std::shared_ptr<qam>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const qam_options& options = {});

    virtual const qam_options& options() const = 0;
};

} // namespace gr::ris
