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

/// Conventional Gray-labelled PSK, QAM or PAM. Either the surface modulates the symbols onto an
/// unmodulated carrier, or the transmitter modulates the carrier and the surface only reflects it.
class qam : public scheme
{
public:
    using sptr = std::shared_ptr<qam>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const qam_options& options = {});

    virtual const qam_options& options() const = 0;
};

} // namespace gr::ris
