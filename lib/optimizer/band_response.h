#pragma once

#include "optimizer/dual_uplink.h"
#include "simd/hops.h"

#include <algorithm>

namespace gr::ris {

/// The sizes of one frame's channel on a band of subcarriers.
struct band_shape {
    size_t subcarriers, receivers, elements, transmitters;
    bool has_hops;
};

/// One frame's channel. Each array's first index is the subcarrier.
struct band_gains {
    const cdouble* direct; ///< Then [receiver][transmitter].
    /// Then [element][transmitter]. Without hops, it has the cascades, with the receiver before
    /// those.
    const cfloat* incident;
    const cfloat* reflected; ///< Then [receiver][element]. It is not read without hops.
};

/// R = D + G diag(pattern) H on each subcarrier, for a unit of transmit power and of noise power.
/// It also carries gradients back from R to the pattern.
class band_response
{
public:
    explicit band_response(const band_shape& shape);

    /// `snr` is the transmit power over the noise power.
    void load(const band_gains& gains, double snr);

    /// Returns for each receive antenna a bound on the norm of its row of R.
    const std::vector<double>& reaches() const { return d_reaches; }

    /// Returns whether some SNR may be so high that the rounding of floats would be interference.
    bool needs_precision() const
    {
        return *std::max_element(d_reaches.begin(), d_reaches.end()) > 1e4;
    }

    void write(size_t subcarrier, const simd::split_rows& pattern, matrix& channel) const;
    /// Does the same in double precision, which is slower.
    void write_exactly(size_t subcarrier, const simd::split_rows& pattern, matrix& channel) const;
    /// Adds the effect of a `change` in one element's coefficient.
    void add_change(size_t subcarrier, size_t element, cdouble change, matrix& channel) const;
    /// Writes the gradient with respect to the pattern, from those with respect to the channels.
    void pull_back(const std::vector<dual_uplink>& links, simd::split_rows& gradient);

private:
    band_shape d_shape;
    std::vector<simd::split_hops> d_hops; ///< They are scaled, so that no float underflows.
    std::vector<matrix> d_direct;
    std::vector<double> d_scales; ///< They undo that scaling, for each receive antenna.
    std::vector<double> d_reaches;
    std::vector<cfloat> d_gradient;
};

} // namespace gr::ris
