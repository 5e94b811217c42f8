#pragma once

#include <gnuradio/ris/scheme.h>

#include <optional>

namespace gr::ris {

/// The words are those of `gr-ris ber qrm`; docs/qrm.md explains them.
struct qrm_options {
    int64_t ris_bits = 3;
    int64_t psk_bits = 0;
    std::string psk_from = "carrier";
    std::optional<int64_t> groups; ///< Left out, it follows from the indexing.
    std::string indexing = "incremental";
    std::string labels = "gray";
    std::string csi = "element";
    std::string detector = "ml";
    std::optional<int64_t> candidates; ///< For the two-stage detector; 2 when left out.
};

/// Quadrature reflection modulation: bits choose which groups of elements reflect in phase and
/// which in quadrature.
class qrm : public scheme
{
public:
    using sptr = std::shared_ptr<qrm>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const surface& surface, const qrm_options& options = {});

    /// The options, with those that were left out filled in.
    virtual const qrm_options& options() const = 0;
};

} // namespace gr::ris
