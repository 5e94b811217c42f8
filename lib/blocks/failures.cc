#include "blocks/failures.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/flowgraph.h>
#include <spdlog/sinks/base_sink.h>
#include <boost/thread/thread.hpp>

#include <algorithm>
#include <mutex>
#include <set>
#include <utility>

namespace gr::ris {
namespace {

/// Protects the set of `failure_watch` objects and their fields. Never destroy an exception while
/// holding this mutex: destroying a Python exception waits for the GIL, which could deadlock.
std::mutex watches_mutex;
// The set is leaked on purpose, since blocks' threads may outlive the program's static objects.
auto& watches = *new std::set<failure_watch*>;

/// Captures exceptions from other modules' blocks. When an exception ends a block's thread, GNU
/// Radio logs it from inside the catch clause on that thread. A log sink can therefore get the
/// exception with `std::current_exception`.
class block_exception_sink : public spdlog::sinks::base_sink<std::mutex>
{
    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string_view logger(message.logger_name.data(), message.logger_name.size());
        if (logger == "thread_body_wrapper" && std::current_exception())
            failure_watch::report_lost_thread();
    }

    void flush_() override {}
};

std::vector<gr::block_sptr> blocks_of(const gr::top_block& flowgraph)
{
    // GNU Radio does not install the header of flat_flowgraph. Its only base class is flowgraph, so
    // this cast is safe.
    const auto flat = std::reinterpret_pointer_cast<gr::flowgraph>(flowgraph.flatten());
    std::vector<gr::block_sptr> blocks;
    for (const auto& used : flat->calc_used_blocks())
        if (const auto block = gr::cast_to_block_sptr(used))
            blocks.push_back(block);
    return blocks;
}

/// Returns whether `block` runs on the calling thread. The scheduler records each block's thread
/// before the flowgraph's `start` returns. Finished blocks are excluded, because a new thread may
/// have reused their thread's ID.
bool runs_on_this_thread(const gr::block_sptr& block)
{
    const auto detail = block->detail();
    return detail && !detail->done() && detail->thread == gr::thread::get_current_thread_id();
}

} // namespace

void report_failure(const gr::basic_block& block)
{
    failure_watch::report(block);
}

failure_watch::failure_watch(const gr::top_block& flowgraph) : d_blocks(blocks_of(flowgraph))
{
    static std::once_flag listening;
    std::call_once(listening, [] {
        gr::logging::singleton().add_default_sink(std::make_shared<block_exception_sink>());
    });
    const std::lock_guard lock(watches_mutex);
    watches.insert(this);
}

failure_watch::~failure_watch()
{
    const std::lock_guard lock(watches_mutex);
    watches.erase(this);
}

void failure_watch::keep_current_exception()
{
    if (!d_failure)
        d_failure = std::current_exception();
}

void failure_watch::report(const gr::basic_block& failed)
{
    const std::lock_guard lock(watches_mutex);
    for (failure_watch* watch : watches)
        for (const auto& block : watch->d_blocks)
            if (block.get() == &failed)
                watch->keep_current_exception();
}

void failure_watch::report_lost_thread()
{
    const std::lock_guard lock(watches_mutex);
    for (failure_watch* watch : watches)
        if (watch->d_phase == phase::running &&
            std::any_of(watch->d_blocks.begin(), watch->d_blocks.end(), runs_on_this_thread))
            return watch->keep_current_exception();
    // Flowgraphs start one at a time. So if no running flowgraph owns this thread, the thread
    // belongs to the flowgraph that is starting.
    for (failure_watch* watch : watches)
        if (watch->d_phase == phase::starting) {
            watch->keep_current_exception();
            watch->d_phase = phase::lost_a_thread;
        }
}

void failure_watch::start(const std::function<void()>& start_flowgraph)
{
    // The scheduler waits at a Boost barrier until every block has started. Only a Boost thread can
    // be interrupted during that wait.
    d_phase = phase::starting;
    std::exception_ptr start_error;
    boost::thread starter([&] {
        try {
            start_flowgraph();
        } catch (...) {
            start_error = std::current_exception();
        }
    });
    // Wait at least a second after a block's thread has died before interrupting `starter`. If the
    // thread died in `work` rather than in `start`, it had passed the barrier, and `starter` will
    // return by itself.
    for (bool is_stuck = false; !starter.timed_join(boost::posix_time::seconds(1));
         is_stuck = d_phase == phase::lost_a_thread)
        if (is_stuck)
            starter.interrupt();

    if (!start_error) {
        const std::lock_guard lock(watches_mutex);
        d_phase = phase::running;
        return;
    }
    d_phase = phase::idle;
    rethrow();
    std::rethrow_exception(start_error);
}

void failure_watch::rethrow()
{
    std::unique_lock lock(watches_mutex);
    const auto failure = std::exchange(d_failure, nullptr);
    lock.unlock();
    if (failure)
        std::rethrow_exception(failure);
}

} // namespace gr::ris
