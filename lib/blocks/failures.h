// Exceptions from blocks' threads. GNU Radio only logs them and may then hang, so a block keeps its
// exception here and ends, and `ris.run` raises it again.
#pragma once

#include <gnuradio/basic_block.h>

#include <set>

namespace gr::ris {

/// Keeps the exception that is being handled.
void keep_failure(const gr::basic_block& block);

void forget_failure(const gr::basic_block& block);

/// Throws the earliest kept exception of the blocks with these aliases, if there is one, and
/// forgets them all.
void raise_failure(const std::set<std::string>& aliases);

} // namespace gr::ris
