#pragma once

#include <gnuradio/ris/scheme.h>

#include <complex>
#include <vector>

namespace gr::ris {

/// These options match the flags of `gr-ris ber stcm`. docs/reference/stcm.md explains them.
struct stcm_options {
    int64_t variant = 1;
    int64_t mirrors = 2;
    std::string constellation = "qpsk";
    int64_t receivers = 2;
};

/// Space-time channel modulation. Two antennas send Alamouti's code, and further data bits select
/// the states of their RF mirrors.
class stcm : public scheme
{
public:
    using sptr = std::shared_ptr<stcm>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const stcm_options& options = {});

    virtual const stcm_options& options() const = 0;
    /// Returns the constellation points, indexed by their bit labels.
    virtual const std::vector<std::complex<double>>& points() const = 0;
};

} // namespace gr::ris
