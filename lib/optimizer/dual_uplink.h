// Computes the rates of a multi-user downlink through uplink-downlink duality.
//
// For the same total power, linear precoding in the downlink achieves the same rates as linear
// receivers at the base station do in the uplink (Hunger and Joham, "A general rate duality of the
// MIMO multiple access channel and the MIMO broadcast channel", 2008). The best receivers have a
// closed form, so only the users' powers need to be optimized, rather than a whole precoder.
#pragma once

#include "optimizer/matrix.h"

namespace gr::ris {

/// The receive antennas from `first` up to `end`, which belong to one user and are decoded
/// together.
struct antenna_block {
    size_t user, first, end;
};

/// The dual uplink on one subcarrier. The noise power at each antenna is 1, and the total transmit
/// power is also 1.
class dual_uplink
{
public:
    /// `forces_zeros` selects zero forcing, for which each block must be a single antenna.
    dual_uplink(const std::vector<antenna_block>& blocks, size_t transmitters, bool forces_zeros);

    /// Adds each user's rate in nats to `rates`.
    void evaluate(std::vector<double>& rates);

    /// Computes `channel_gradient` and `senders_gradient` for the weighted sum rate, with `slopes`
    /// as the users' weights. Call `evaluate` first.
    void differentiate(const std::vector<double>& slopes);

    /// Writes a downlink precoder that achieves at least the rates from `evaluate`, which must be
    /// called first. The precoder is indexed as [transmitter][stream], has one stream per receive
    /// antenna, and has a norm of 1.
    void write_precoder(cdouble* precoder);

    /// The channel matrix R, with one row per receive antenna.
    matrix channel;
    /// The users' uplink precoders, as a block-diagonal matrix V of norm 1. Each row holds the
    /// weights with which a user's antennas send one stream.
    matrix senders;
    matrix channel_gradient, senders_gradient;

private:
    double rate_of(const antenna_block& block) const;
    void find_filters();
    std::vector<double> downlink_powers() const;

    std::vector<antenna_block> d_blocks;
    bool d_forces_zeros;
    matrix d_streams; ///< The effective channel of the streams, B = V R.
    matrix d_gram;    ///< The Gram matrix A = B B^H + I. Zero forcing leaves out the noise term I.
    matrix d_errors;  ///< The streams' error covariance E, which is the inverse of A.
    /// Holds the inverse Cholesky factor of A, and later the inverse Cholesky factor of each
    /// diagonal block of E.
    matrix d_factors;
    matrix d_mixtures; ///< The weights that combine the rows of B into each receive filter.
    matrix d_filters;  ///< The base station's receive filter for each stream.
    std::vector<double> d_stream_powers; ///< The diagonal of B B^H.
    std::vector<cdouble> d_stream_gradient;
};

} // namespace gr::ris
