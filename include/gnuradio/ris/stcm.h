#pragma once

#include <gnuradio/ris/scheme.h>

#include <complex>
#include <vector>

namespace gr::ris {

/// The words are those of `gr-ris ber stcm`; docs/stcm.md explains them.
struct stcm_options {
    int64_t variant = 1;
    int64_t mirrors = 2;
    std::string constellation = "qpsk";
    int64_t receivers = 2;
};

/// Space-time channel modulation: Alamouti's code, with further bits in the states of two
/// antennas' RF mirrors.
class stcm : public scheme
{
public:
    using sptr = std::shared_ptr<stcm>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const stcm_options& options = {});

    virtual const stcm_options& options() const = 0;
    /// The constellation, in the order of its labels.
    virtual const std::vector<std::complex<double>>& points() const = 0;
};

} // namespace gr::ris
