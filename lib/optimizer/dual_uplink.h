// The rates of a downlink, computed on the uplink that is its dual.
//
// With the same total power, linear precoding reaches just those rates that the users would reach
// by sending to the station's linear receivers (Hunger and Joham, "A general rate duality of the
// MIMO multiple access channel and the MIMO broadcast channel", 2008). The best receivers have a
// closed form, so only the users' powers are left to optimize, and not a whole precoder.
#pragma once

#include "optimizer/matrix.h"

namespace gr::ris {

/// The receive antennas from `first` up to `end`, which belong to one user and are decoded
/// together.
struct antenna_block {
    size_t user, first, end;
};

/// One subcarrier. The noise power at each antenna is 1, and so is the total transmit power.
class dual_uplink
{
public:
    /// With `forces_zeros`, each block must be one antenna.
    dual_uplink(const std::vector<antenna_block>& blocks, size_t transmitters, bool forces_zeros);

    /// Adds each user's rate in nats to `rates`.
    void evaluate(std::vector<double>& rates);

    /// After `evaluate`, this computes the gradients of the sum of each user's rate times its
    /// slope.
    void differentiate(const std::vector<double>& slopes);

    /// After `evaluate`, this writes the precoder that gives the downlink at least those rates. It
    /// is indexed as [transmitter][stream], has one stream for each receive antenna, and has a norm
    /// of 1.
    void write_precoder(cdouble* precoder);

    /// R, with a row for each receive antenna.
    matrix channel;
    /// V, which is block diagonal, with a norm of 1. Each row sends one stream on a user's
    /// antennas.
    matrix senders;
    matrix channel_gradient, senders_gradient;

private:
    double rate_of(const antenna_block& block) const;
    void find_filters();
    std::vector<double> downlink_powers() const;

    std::vector<antenna_block> d_blocks;
    bool d_forces_zeros;
    matrix d_streams;  ///< B = V R.
    matrix d_gram;     ///< A = B B^H + I, in which zero forcing leaves out the noise I.
    matrix d_errors;   ///< E = 1 / A, the covariance of the streams' errors.
    matrix d_factors;  ///< The inverse Cholesky factor of A, and then that of each block of E.
    matrix d_mixtures; ///< How each stream's filter mixes the rows of B.
    matrix d_filters;  ///< The station's receive filter for each stream.
    std::vector<double> d_stream_powers; ///< The diagonal of B B^H.
    std::vector<cdouble> d_stream_gradient;
};

} // namespace gr::ris
