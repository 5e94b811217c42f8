#pragma once

#include <gnuradio/ris/scheme.h>

#include <optional>

namespace gr::ris {

/// These options match the flags of `gr-ris ber qrm`. docs/reference/qrm.md explains them.
struct qrm_options {
    int64_t ris_bits = 3;
    int64_t psk_bits = 0;
    std::string psk_from = "carrier";
    /// The number of groups into which the elements are divided. The default depends on `indexing`.
    std::optional<int64_t> groups;
    std::string indexing = "incremental";
    std::string labels = "gray";
    std::string csi = "element";
    std::string detector = "ml";
    /// The number of patterns that the two-stage detector searches. The default is 2.
    std::optional<int64_t> candidates;
    /// "fixed" or "best". If it is unset, packet links and geometric channels use "best", and other
    /// channels use "fixed".
    std::optional<std::string> axis = {};
    int64_t receivers = 1;
};

/// Quadrature reflection modulation. The data bits select which groups of elements reflect in phase
/// and which reflect in quadrature.
class qrm : public scheme
{
public:
    using sptr = std::shared_ptr<qrm>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const qrm_options& options = {});

    /// Returns the options, with defaults filled in for those that were unset. An unset `axis`
    /// stays unset, since it depends on the channel.
    virtual const qrm_options& options() const = 0;
};

} // namespace gr::ris
