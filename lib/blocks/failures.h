// Passes exceptions from blocks' threads to the thread that runs the flowgraph. GNU Radio only logs
// such exceptions, and the flowgraph may then hang. Instead, a gr-ris block reports its exception
// here and finishes, and `ris.run` raises the exception again.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/top_block.h>

#include <atomic>
#include <functional>

namespace gr::ris {

/// Passes the exception that is being handled to the `failure_watch` of the block's flowgraph.
void report_failure(const gr::basic_block& block);

/// Calls `work`, the body of a block's `general_work`, and returns its result. If it throws, the
/// exception is logged and reported, and the block finishes.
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

/// Stores the first exception that any block throws during one run of a flowgraph. It is the only
/// place where failures are stored. Exceptions from other modules' blocks are picked up from GNU
/// Radio's log, so the log level must let errors through.
class failure_watch
{
public:
    explicit failure_watch(const gr::top_block& flowgraph);
    ~failure_watch();
    failure_watch(const failure_watch&) = delete;
    failure_watch& operator=(const failure_watch&) = delete;

    /// Calls `start_flowgraph`. If a block throws from its `start`, GNU Radio would wait for ever.
    /// In that case this method throws the block's exception. The other blocks are not stopped,
    /// since GNU Radio does not tell which of them have started.
    void start(const std::function<void()>& start_flowgraph);

    /// Throws the stored exception, if there is one, and clears it.
    void rethrow();

    /// Passes the current exception to each watch whose flowgraph has the block.
    static void report(const gr::basic_block& failed);
    /// Passes the current exception to the watch of the block that runs on the calling thread. Call
    /// it when that exception has ended the thread.
    static void report_lost_thread();

private:
    enum class phase { idle, starting, lost_a_thread, running };

    void keep_current_exception();

    std::vector<gr::block_sptr> d_blocks;
    std::atomic<phase> d_phase = phase::idle;
    std::exception_ptr d_failure;
};

} // namespace gr::ris
