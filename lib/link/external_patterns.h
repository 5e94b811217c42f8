// Builds the surface patterns for bursts on an external carrier, where the surface alone does all
// the modulation.
#pragma once

#include <gnuradio/ris/scheme.h>

#include "channel/codebook.h"

namespace gr::ris {

/// Returns the constant carrier of each transmit antenna. Throws if the scheme, using `book`, would
/// change a carrier from one slot to another.
std::vector<cfloat> checked_steady_carrier(const scheme& scheme, const codebook& book);

/// Returns `book` with each pattern replaced by its opposite. In the opposite pattern, every
/// element takes the state that is farthest from its original one. `states` is empty if the phase
/// is continuous.
codebook opposite_codebook(codebook book, const std::vector<cfloat>& states);

/// Appends to `book` the opposite of its pattern number `pattern`.
void add_opposite(codebook& book, size_t pattern, const std::vector<cfloat>& states);

/// Returns a codebook for on-off keying, with one bit per slot. Pattern 0 minimises the received
/// power, and pattern 1 maximises it.
codebook envelope_codebook(const channel_state& channel, const std::vector<cfloat>& states);

} // namespace gr::ris
