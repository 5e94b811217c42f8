// What a pattern does to a channel: R = direct + sum over the elements of cascade x coefficient.
// Blocks, sweeps, maps and the emulated hardware all take their gains from here.
#pragma once

#include "channel/codebook.h"

namespace gr::ris {

/// Writes R for one reflection coefficient per element, indexed as [receiver][transmitter].
void pattern_response(const channel_state& channel, const cfloat* coefficients, cdouble* gains);

/// Computes R for every pattern of a codebook, from the sums over its groups of elements.
class codebook_response
{
public:
    /// Throws if the codebook does not fit the channel.
    void load(const channel_state& channel, const codebook& book);

    /// Returns R, indexed as [receiver][transmitter][pattern].
    const std::vector<cfloat>& gains() const { return d_gains; }

private:
    void sum_paths(const channel_state& channel, const codebook& book);
    void look_up_paths(const channel_state& channel, const codebook& book);

    std::vector<cfloat> d_gains;
    std::vector<cdouble> d_group_sums;
};

} // namespace gr::ris
