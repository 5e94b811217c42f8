// Exceptions from blocks' threads. GNU Radio only logs them, and the flowgraph may then hang. So
// our blocks report an exception here and end, and `ris.run` watches for reports and raises them
// again.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/top_block.h>

#include <functional>
#include <set>

namespace gr::ris {

/// Gives the exception that is being handled to whoever watches the block's flowgraph.
void report_failure(const gr::basic_block& block);

/// Runs `work`, which returns what a block's own would. An exception is logged and reported.
template <class Work>
int guarded(gr::block& block, gr::logger& logger, Work work)
{
    try {
        return work();
    } catch (const std::exception& error) {
        logger.error("{}", error.what());
        report_failure(block);
        return gr::block::WORK_DONE;
    }
}

/// Keeps the first exception that any block throws in one run of a flowgraph. It learns of those
/// from other modules' blocks through GNU Radio's log, so the log level must let errors pass.
class failure_watch
{
public:
    explicit failure_watch(const gr::top_block& flowgraph);
    ~failure_watch();
    failure_watch(const failure_watch&) = delete;
    failure_watch& operator=(const failure_watch&) = delete;

    /// Calls `start_flowgraph`, which never returns if a block throws from its own `start`. In that
    /// case this stops the blocks that did start, and throws that block's exception.
    void start(const std::function<void()>& start_flowgraph);

    /// Throws the exception that was kept, if there is one, and forgets it.
    void rethrow();

    /// Gives the current exception to each watch whose flowgraph has a block that `is_it`.
    static void report(const std::function<bool(const gr::block&)>& is_failed_block);

private:
    std::set<gr::block_sptr> failed_to_start() const;
    void stop_started_blocks() const;

    std::vector<gr::block_sptr> d_blocks;
    std::set<gr::block_sptr> d_failed_to_start;
    std::exception_ptr d_failure;
};

} // namespace gr::ris
