// Exceptions from blocks' threads. GNU Radio only logs them and may then hang, so a block keeps its
// exception here and ends, and `ris.run` raises it again.
#pragma once

#include <gnuradio/block.h>

#include <set>

namespace gr::ris {

/// Keeps the exception that is being handled.
void keep_failure(const gr::basic_block& block);

/// Runs `work`, which returns what a block's own would. An exception is logged and kept.
template <class Work>
int guarded(gr::block& block, gr::logger& logger, Work work)
{
    try {
        return work();
    } catch (const std::exception& error) {
        logger.error("{}", error.what());
        keep_failure(block);
        return gr::block::WORK_DONE;
    }
}

void forget_failure(const gr::basic_block& block);

/// Throws the earliest kept exception of the blocks with these aliases, if there is one, and
/// forgets them all.
void raise_failure(const std::set<std::string>& aliases);

} // namespace gr::ris
