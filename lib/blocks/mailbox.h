#pragma once

#include <gnuradio/block.h>

#include <map>
#include <mutex>
#include <utility>

namespace gr::ris {

/// A block that stores the messages on its ports until another thread takes them.
///
/// Every port has a message handler, because a port without one can lose messages. The scheduler
/// reads such a port's queue length without a lock, and discards a message if a concurrent write
/// makes the length look too large.
class mailbox : public gr::block
{
public:
    explicit mailbox(const std::vector<std::string>& ports)
        : gr::block("mailbox", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          d_ports(ports)
    {
        for (const auto& port : ports) {
            message_port_register_in(pmt::intern(port));
            set_msg_handler(pmt::intern(port),
                            [this, port](const pmt::pmt_t& message) { store(port, message); });
        }
    }

    /// Stores the messages that are still queued when the flowgraph stops, since no handler will
    /// run for them.
    bool stop() override
    {
        for (const auto& port : d_ports)
            while (const auto message = delete_head_nowait(pmt::intern(port)))
                store(port, message);
        return true;
    }

    /// Removes and returns the port's messages, oldest first.
    std::vector<pmt::pmt_t> take(const std::string& port)
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_messages[port], {});
    }

private:
    void store(const std::string& port, const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        d_messages[port].push_back(message);
    }

    const std::vector<std::string> d_ports;
    std::mutex d_mutex;
    std::map<std::string, std::vector<pmt::pmt_t>> d_messages;
};

} // namespace gr::ris
