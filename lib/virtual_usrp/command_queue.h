#pragma once

#include "air.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <atomic>

namespace gr::ris::virtual_usrp {

/// The radio's queue of timed commands. As on a real USRP, commands run in order, a late command
/// runs at once, and the command that fills the queue blocks its caller. Times are in seconds, on
/// the clock of `air::now`.
class command_queue
{
public:
    command_queue(std::shared_ptr<air> air, size_t depth) : d_air(std::move(air)), d_depth(depth) {}

    void write_pins(double time, uint32_t pins)
    {
        const std::lock_guard lock(d_mutex);
        d_times.push_back(std::max({time, d_air->now(), d_times.empty() ? 0 : d_times.back()}));
        d_air->set_pins(d_times.back(), pins);
        d_busy_until = d_times.back();
        wait_until_fewer_than(d_depth);
    }

    /// Waits until all queued commands have run, as a register read does on a real USRP.
    void wait_until_empty()
    {
        const std::lock_guard lock(d_mutex);
        wait_until_fewer_than(1);
    }

    double busy_until() const { return d_busy_until; }

private:
    static constexpr double longest_wait = 10;

    void wait_until_fewer_than(size_t commands)
    {
        for (; d_times.size() >= commands; d_times.pop_front()) {
            const double deadline = d_air->now() + longest_wait;
            d_air->wait_until(std::min(d_times.front(), deadline));
            if (d_times.front() > deadline)
                throw uhd::io_error("the radio gave no response to a command in 10 s");
        }
    }

    const std::shared_ptr<air> d_air;
    const size_t d_depth;
    std::atomic<double> d_busy_until = 0;
    std::mutex d_mutex;
    std::deque<double> d_times; ///< The times at which the most recent commands run.
};

} // namespace gr::ris::virtual_usrp
