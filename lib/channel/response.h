// Computes the channel matrix R for a surface pattern. R is the direct path plus the sum, over all
// elements, of cascade times reflection coefficient. Blocks, sweeps, coverage maps and the emulated
// hardware all use these functions.
#pragma once

#include "channel/codebook.h"
#include "channel/network.h"

namespace gr::ris {

/// Writes the channel matrix R for one pattern, indexed as [receiver][transmitter]. There are
/// `count` coefficients: one per element, or one per control of the channel's network.
void pattern_response(const channel_state& channel, const cfloat* coefficients, size_t count,
                      cdouble* gains);

/// Writes R for a pattern whose outgoing `waves` have already been computed.
void pattern_response(const channel_state& channel, const outgoing_waves& waves, cdouble* gains);

/// Computes R for every pattern of a codebook, from the sums over its groups of elements.
class codebook_response
{
public:
    /// Computes R for the patterns of `book`. The channel must not have a `surface_network`. Throws
    /// if the codebook does not fit the channel.
    void load(const channel_state& channel, const codebook& book);
    /// Computes R for a list of patterns, by calling `pattern_response` for each.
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
