#pragma once

#include "air.h"

#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>

#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <thread>

namespace gr::ris::virtual_usrp {

/// Receives response tables from the `gr-ris desk` process, which simulates the surface and the
/// channel. The tables arrive over a local TCP connection, each as a 32-bit count followed by that
/// many complex gains.
///
/// A desk with a sequencer also sends sequences: a count of 0, three times as doubles, a count of
/// 16-bit indices, those indices, and a table. From the first one on, the radio sends that desk the
/// time of each rising edge as a double.
class desk_connection
{
public:
    /// Connects to the desk that a radio's `arguments` name. The radios of one process that name
    /// the same desk share the connection and its air, so that they hear each other.
    static std::shared_ptr<desk_connection> shared(const uhd::device_addr_t& arguments)
    {
        // UHD makes one device at a time, so this needs no lock.
        static std::map<std::tuple<int, double, double, double>, std::weak_ptr<desk_connection>>
            all;
        const int port = arguments.cast("desk", 0);
        const double noise = arguments.cast("noise", 0.), offset = arguments.cast("offset", 0.),
                     lag = arguments.cast("lag", 0.);
        auto& known = all[{port, noise, offset, lag}];
        auto connection = known.lock();
        if (!connection)
            known = connection =
                std::make_shared<desk_connection>(port, std::make_shared<air>(noise, offset, lag));
        return connection;
    }

    desk_connection(uint16_t port, std::shared_ptr<air> air)
        : d_air(air), d_socket(socket(AF_INET, SOCK_STREAM, 0))
    {
        fcntl(d_socket, F_SETFD, FD_CLOEXEC);
        sockaddr_in address{};
        address.sin_family = AF_INET;
        address.sin_port = htons(port);
        address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        if (connect(d_socket, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
            close(d_socket);
            throw uhd::io_error("no desk answers on port " + std::to_string(port) +
                                ": start `gr-ris desk`");
        }
        const int yes = 1;
        setsockopt(d_socket, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
        d_reader = std::thread([this] {
            while (read_message())
                ;
        });
    }

    ~desk_connection()
    {
        shutdown(d_socket, SHUT_RDWR);
        d_reader.join();
        d_air->attach_sequencer(nullptr); // A streamer may keep the air for longer.
        close(d_socket);
    }

    const std::shared_ptr<air>& its_air() const { return d_air; }

private:
    bool read_message()
    {
        uint32_t count;
        if (!read(&count, sizeof count))
            return false;
        if (count > 0) {
            auto table = read_table(count);
            if (table)
                d_air->set_table(std::move(*table));
            return table.has_value();
        }

        double times[3];
        if (!read(times, sizeof times) || !read(&count, sizeof count) || count > 1 << 24)
            return false;
        std::vector<uint16_t> indices(count);
        if (!read(indices.data(), count * sizeof(uint16_t)) || !read(&count, sizeof count))
            return false;
        auto table = read_table(count);
        if (!table)
            return false;
        d_air->attach_sequencer(
            [socket = d_socket](double edge) { send(socket, &edge, sizeof edge, MSG_NOSIGNAL); });
        d_air->play({times[0], times[1], times[2], std::move(indices), std::move(*table)});
        return true;
    }

    std::optional<response_table> read_table(uint32_t count) const
    {
        if (count == 0 || count > 1 << 20 || count % (channels * channels) != 0)
            return std::nullopt;
        response_table table(count);
        return read(table.data(), count * sizeof(sample)) ? std::optional(std::move(table))
                                                          : std::nullopt;
    }

    bool read(void* to, size_t bytes) const
    {
        return bytes == 0 || recv(d_socket, to, bytes, MSG_WAITALL) == ssize_t(bytes);
    }

    const std::shared_ptr<air> d_air;
    int d_socket;
    std::thread d_reader;
};

} // namespace gr::ris::virtual_usrp
