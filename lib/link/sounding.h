// Measuring the cascade. Each transmit antenna in turn sends a plain carrier while the groups step
// through the rows of a Hadamard matrix, each row followed by its negative.
#pragma once

#include "link/format.h"
#include "link/messages.h"
#include "sync/burst.h"

namespace gr::ris {

/// Whether a group is in the second sounding state, in one of the 2 x order patterns.
inline bool sounding_bit(size_t pattern, size_t group)
{
    return __builtin_parityll(pattern / 2 & group) != int(pattern % 2);
}

/// The sounding's patterns, and then one for the beacon, which has these coefficients. Groups that
/// are not sounded keep the beacon's.
codebook sounding_codebook(const burst_plan& plan, const header& header,
                           const std::vector<cfloat>& beacon);

channel_estimate estimate_channel(const burst_plan& plan, const header& header,
                                  const burst_content& content);

} // namespace gr::ris
