#pragma once

#include "air.h"

#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>

#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <thread>

namespace gr::ris::virtual_usrp {

/// Receives response tables from the `gr-ris desk` process, which simulates the surface and the
/// channel. The tables arrive over a local TCP connection, each as a 32-bit count followed by that
/// many complex gains.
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
        d_reader = std::thread([this, air] {
            for (uint32_t count; read(&count, sizeof count) && count > 0 && count <= 1 << 20 &&
                                 count % (channels * channels) == 0;) {
                response_table table(count);
                if (read(table.data(), count * sizeof(sample)))
                    air->set_table(std::move(table));
            }
        });
    }

    ~desk_connection()
    {
        shutdown(d_socket, SHUT_RDWR);
        d_reader.join();
        close(d_socket);
    }

    const std::shared_ptr<air>& its_air() const { return d_air; }

private:
    bool read(void* to, size_t bytes) const
    {
        return recv(d_socket, to, bytes, MSG_WAITALL) == ssize_t(bytes);
    }

    const std::shared_ptr<air> d_air;
    int d_socket;
    std::thread d_reader;
};

} // namespace gr::ris::virtual_usrp
