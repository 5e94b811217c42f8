#pragma once

#include "channel/network.h"
#include "optimizer/dual_uplink.h"
#include "optimizer/element_choices.h"

#include <algorithm>

namespace gr::ris {

/// The sizes of one frame's channel on a band of subcarriers.
struct band_shape {
    size_t subcarriers, receivers, elements, transmitters;
    bool has_hops;
};

/// One frame's channel. The first index of each of the first three arrays is the subcarrier.
struct band_gains {
    const cdouble* direct; ///< Indexed as [subcarrier][receiver][transmitter].
    /// Indexed as [subcarrier][element][transmitter]. If the separate hops are unknown, this holds
    /// the cascades instead, indexed as [subcarrier][receiver][element][transmitter].
    const cfloat* incident;
    /// Indexed as [subcarrier][receiver][element]. It is read only if the hops are known.
    const cfloat* reflected;
    const uint8_t* crosses; ///< See `channel_state::crosses`. It may be null.
    const cfloat* between;  ///< The hop between surfaces, indexed as [element][element], or null.
};

/// Computes the channel matrix R = D + G diag(pattern) H on each subcarrier, where D is the direct
/// path, H the incident hop and G the reflected hop. R is scaled for unit transmit power and unit
/// noise power. The class also converts a gradient with respect to R into a gradient with respect
/// to the pattern, which has one value per `element_choices::port`.
///
/// With mutual coupling, H is replaced by the waves that arrive at the elements after all multiple
/// reflections. For the gradient, G is replaced in the same way, by reciprocity.
class band_response
{
public:
    band_response(const band_shape& shape, const element_choices& choices);

    /// `snr` is the transmit power over the noise power.
    void load(const band_gains& gains, double snr);
    /// Sets the coupling matrix S. A null pointer means no coupling.
    void couple(std::shared_ptr<const simd::split_rows> coupling)
    {
        d_coupling = std::move(coupling);
    }
    bool is_coupled() const { return bool(d_coupling); }

    /// Returns for each receive antenna a bound on the norm of its row of R.
    const std::vector<double>& reaches() const { return d_reaches; }
    /// Returns whether an SNR may be so high that float32 rounding errors would act as
    /// interference.
    bool needs_precision() const
    {
        return !is_coupled() && *std::max_element(d_reaches.begin(), d_reaches.end()) > 1e4;
    }
    /// Returns the transposed incident hop H^T and the reflected hop G, restricted to `count` ports
    /// starting at `first`.
    std::array<matrix, 2> hops_of(size_t subcarrier, size_t first, size_t count) const;

    void write(size_t subcarrier, const simd::split_rows& pattern, matrix& channel);
    /// Works like `write`, but in double precision, which is slower. There must be no coupling.
    void write_exactly(size_t subcarrier, const simd::split_rows& pattern, matrix& channel) const;
    /// Updates `channel` for a `change` in one port's coefficient. With coupling, the update is
    /// only a first-order approximation.
    void add_change(size_t subcarrier, size_t port, cdouble change, matrix& channel) const;
    /// Writes the gradient with respect to the pattern, given the gradients with respect to the
    /// channels in `links`.
    void pull_back(const std::vector<dual_uplink>& links, simd::split_rows& gradient);

private:
    const simd::split_hops& effective_hops(size_t subcarrier) const
    {
        return (is_coupled() ? d_coupled_hops : d_hops)[subcarrier];
    }

    band_shape d_shape;
    const element_choices& d_choices;
    std::vector<simd::split_hops> d_hops; ///< The hops, scaled so that no float underflows.
    std::shared_ptr<const simd::split_rows> d_coupling;
    std::vector<simd::split_hops> d_coupled_hops;
    std::vector<matrix> d_direct;
    /// For each receive antenna, the factor that undoes the scaling of `d_hops`.
    std::vector<double> d_scales;
    std::vector<double> d_reaches;
    std::vector<cfloat> d_gradient;
};

} // namespace gr::ris
