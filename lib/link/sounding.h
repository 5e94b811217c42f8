// Channel sounding, which estimates the cascade. Each transmit antenna in turn sends an unmodulated
// carrier, while the groups step through the rows of a Hadamard matrix. Each row is followed by its
// negative, so that their difference cancels the direct path.
#pragma once

#include "link/format.h"
#include "link/messages.h"
#include "sync/burst.h"

namespace gr::ris {

/// Returns whether `group` takes the second sounding state in `pattern`. Pattern 2r is Hadamard row
/// r, and pattern 2r + 1 is its negative.
inline bool sounding_bit(size_t pattern, size_t group)
{
    return __builtin_parityll(pattern / 2 & group) != int(pattern % 2);
}

/// Builds a codebook of the sounding patterns, followed by one pattern with the coefficients
/// `beacon`. Groups that are not being sounded keep the beacon's coefficients throughout.
codebook sounding_codebook(const burst_plan& plan, const header& header,
                           const std::vector<cfloat>& beacon);

/// Estimates the cascade and the direct path from a received sounding burst.
channel_estimate estimate_channel(const burst_plan& plan, const header& header,
                                  const burst_content& content);

} // namespace gr::ris
