// What a pattern does to a channel: R = direct + sum over the elements of cascade x coefficient.
// Blocks, sweeps, maps and the emulated hardware all take their gains from here.
#pragma once

#include "channel/codebook.h"
#include "channel/network.h"

namespace gr::ris {

/// Writes R, indexed as [receiver][transmitter]. There are `count` coefficients: one for each
/// element, or for each control of the channel's network.
void pattern_response(const channel_state& channel, const cfloat* coefficients, size_t count,
                      cdouble* gains);

/// Does the same for the waves that a pattern has sent out.
void pattern_response(const channel_state& channel, const outgoing_waves& waves, cdouble* gains);

/// Computes R for every pattern of a codebook, from the sums over its groups of elements.
class codebook_response
{
public:
    /// Throws if the codebook does not fit the channel, which must have no network.
    void load(const channel_state& channel, const codebook& book);
    /// Takes patterns one by one, as `pattern_response` does.
    void load(const channel_state& channel, const std::vector<std::vector<cfloat>>& patterns);

    /// Returns R, indexed as [receiver][transmitter][pattern].
    const std::vector<cfloat>& gains() const { return d_gains; }

private:
    void sum_paths(const channel_state& channel, const codebook& book);
    void look_up_paths(const channel_state& channel, const codebook& book);

    std::vector<cfloat> d_gains;
    std::vector<cdouble> d_group_sums;
};

} // namespace gr::ris
