#include "blocks/failures.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/flowgraph.h>
#include <spdlog/sinks/base_sink.h>
#include <boost/thread/thread.hpp>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::ris {
namespace {

using namespace std::chrono_literals;

/// Protects the set of `failure_watch` objects and their stored exceptions. Never destroy an
/// exception while holding this mutex: destroying a Python exception waits for the GIL, which could
/// deadlock.
std::mutex watches_mutex;
// The set is leaked on purpose, since blocks' threads may outlive the program's static objects.
auto& watches = *new std::set<failure_watch*>;

/// Captures exceptions from other modules' blocks. GNU Radio logs an exception that ends a block's
/// thread from inside its catch clause, so this log sink can fetch the exception itself. The log
/// message names the block.
class block_exception_sink : public spdlog::sinks::base_sink<std::mutex>
{
    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string_view logger(message.logger_name.data(), message.logger_name.size()),
            text(message.payload.data(), message.payload.size());
        if (logger == "thread_body_wrapper" && std::current_exception())
            failure_watch::report([&](const gr::block& block) {
                return text.find("<block " + block.identifier() + ">") != text.npos;
            });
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

/// A block's thread inherits this name, and the scheduler renames it once `start` has returned.
constexpr const char* starter_name = "ris_starting";

/// `thread` is the thread's folder under /proc, which only Linux has.
bool is_starting(const std::filesystem::path& thread)
{
    std::string name;
    return std::getline(std::ifstream(thread / "comm"), name) && name == starter_name;
}

bool is_any_thread_starting()
{
    std::error_code ignored;
    const std::filesystem::directory_iterator threads("/proc/self/task", ignored);
    return std::any_of(begin(threads), end(threads), is_starting);
}

/// The scheduler also sets `threaded` once `start` has returned. But that flag is uninitialised
/// until then, so it may be true too early.
bool seems_started(const gr::block& block)
{
    return block.detail() && block.detail()->threaded;
}

} // namespace

void report_failure(const gr::basic_block& block)
{
    failure_watch::report([&](const gr::basic_block& other) { return &other == &block; });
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

void failure_watch::report(const std::function<bool(const gr::block&)>& is_failed_block)
{
    const std::lock_guard lock(watches_mutex);
    for (failure_watch* watch : watches)
        for (const auto& block : watch->d_blocks) {
            if (!is_failed_block(*block))
                continue;
            if (!watch->d_failure)
                watch->d_failure = std::current_exception();
            if (is_starting("/proc/thread-self") || !seems_started(*block))
                watch->d_failed_to_start.insert(block);
        }
}

void failure_watch::start(const std::function<void()>& start_flowgraph)
{
    // The scheduler waits at a Boost barrier until every block has started. Only a Boost thread can
    // be interrupted during that wait.
    std::exception_ptr start_error;
    boost::thread starter([&] {
        gr::thread::set_thread_name(gr::thread::get_current_thread_id(), starter_name);
        try {
            start_flowgraph();
        } catch (...) {
            start_error = std::current_exception();
        }
    });
    while (!starter.timed_join(boost::posix_time::milliseconds(20)))
        if (!failed_to_start().empty())
            starter.interrupt();

    if (!failed_to_start().empty()) {
        stop_started_blocks();
        rethrow();
    }
    if (start_error)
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

std::set<gr::block_sptr> failure_watch::failed_to_start() const
{
    const std::lock_guard lock(watches_mutex);
    return d_failed_to_start;
}

/// Calls `stop` on the blocks that did start. Their threads wait at the scheduler's barrier for
/// ever, and so never call it themselves.
void failure_watch::stop_started_blocks() const
{
    const auto began = std::chrono::steady_clock::now();
    const auto wait_while = [began](auto limit, auto condition) {
        while (condition() && std::chrono::steady_clock::now() < began + limit)
            std::this_thread::sleep_for(1ms);
    };
    // This wait is short, because a thread that a block makes in `start` keeps the starter's name.
    wait_while(2s, is_any_thread_starting);
    for (const auto& block : d_blocks) {
        wait_while(10s, [&] { return !seems_started(*block) && !failed_to_start().count(block); });
        try {
            if (seems_started(*block) && !failed_to_start().count(block))
                block->stop();
        } catch (const std::exception& error) {
            gr::logger(block->alias()).error("{}", error.what());
        }
    }
}

} // namespace gr::ris
