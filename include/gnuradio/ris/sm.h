#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// These options match the flags of `gr-ris ber sm`. docs/reference/sm.md explains them.
struct sm_options {
    int64_t receivers = 4;
    int64_t bits = 2;
    std::string shape = "qam";
    std::string detector = "ml";
};

/// Receive spatial modulation. Some data bits select the receive antenna on which the surface
/// focuses. The remaining bits modulate the carrier with PSK or QAM.
class sm : public scheme
{
public:
    using sptr = std::shared_ptr<sm>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const sm_options& options = {});

    virtual const sm_options& options() const = 0;
};

} // namespace gr::ris
