// The patterns with which a surface makes whole bursts out of an external carrier.
#pragma once

#include <gnuradio/ris/scheme.h>

#include "channel/codebook.h"

namespace gr::ris {

/// Returns the carrier on each transmit antenna, and throws unless the scheme sends every symbol
/// with that same carrier when it uses `book`.
std::vector<cfloat> checked_steady_carrier(const scheme& scheme, const codebook& book);

/// Returns `book` with the opposite of each pattern. In a pattern's opposite, every element has the
/// state that is farthest from its own. `states` is empty if the phase is continuous.
codebook opposite_codebook(codebook book, const std::vector<cfloat>& states);

/// Appends the opposite of one of the codebook's patterns to it.
void add_opposite(codebook& book, size_t pattern, const std::vector<cfloat>& states);

/// Returns a codebook for one bit a slot. Pattern 0 is received most weakly, and pattern 1 most
/// strongly.
codebook envelope_codebook(const channel_state& channel, const std::vector<cfloat>& states);

} // namespace gr::ris
