#pragma once

#include "air.h"

#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <thread>

namespace gr::ris::virtual_usrp {

/// Connects this process's simulated channel (`air`) to the desk, which is the `gr-ris desk`
/// process. The desk simulates the surface and the propagation, and relays signals between the
/// radios of different processes. It listens on a Unix socket, so that processes in other network
/// namespaces can reach it too.
///
/// Each message starts with its kind and its body's size in bytes, as 32 bits each. The body
/// follows.
class desk_connection : room
{
    enum class kind : uint32_t {
        // The desk sends these.
        table, ///< A `response_table`.
        /// A `sequence`: three times in seconds, a 32-bit count, that many indices, and a table.
        sequence,
        company, ///< One byte, which says whether there are USRPs in other processes.
        // A USRP sends these, and the desk passes all but the first on to the other USRPs.
        hello,
        edge,    ///< The time of a trigger edge.
        pins,    ///< A time, and the levels of the GPIO pins as 32 bits.
        samples, ///< The fields of a `transmission`.
    };

public:
    /// Connects to the desk whose socket path is the device argument `desk`. Radios in one process
    /// share a connection and its `air` if they have the same `desk`, `noise`, `offset` and `lag`.
    static std::shared_ptr<desk_connection> shared(const uhd::device_addr_t& arguments)
    {
        // UHD makes one device at a time, so this needs no lock.
        static std::map<std::tuple<std::string, double, double, double>,
                        std::weak_ptr<desk_connection>>
            all;
        const std::string path = arguments.get("desk", "");
        const double noise = arguments.cast("noise", 0.), offset = arguments.cast("offset", 0.),
                     lag = arguments.cast("lag", 0.);
        auto& known = all[{path, noise, offset, lag}];
        auto connection = known.lock();
        if (!connection)
            known = connection =
                std::make_shared<desk_connection>(path, std::make_shared<air>(noise, offset, lag));
        return connection;
    }

    desk_connection(const std::string& path, std::shared_ptr<air> air)
        : d_air(air), d_socket(socket(AF_UNIX, SOCK_STREAM, 0))
    {
        fcntl(d_socket, F_SETFD, FD_CLOEXEC);
        sockaddr_un address{};
        address.sun_family = AF_UNIX;
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        if (path.empty() ||
            connect(d_socket, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
            close(d_socket);
            throw uhd::io_error("no desk answers at '" + path + "': start `gr-ris desk`");
        }
        write(kind::hello, {});
        d_air->join(this);
        d_reader = std::thread([this] {
            while (read_message())
                ;
        });
    }

    ~desk_connection() override
    {
        shutdown(d_socket, SHUT_RDWR);
        d_reader.join();
        d_air->join(nullptr); // A streamer may keep `d_air` alive after this object is gone.
        close(d_socket);
    }

    const std::shared_ptr<air>& its_air() const { return d_air; }

private:
    void share_edge(double time) override { write(kind::edge, {}, time); }

    void share_pins(double time, uint32_t pins) override
    {
        if (d_has_company)
            write(kind::pins, {}, time, pins);
    }

    void share(const transmission& sent) override
    {
        if (d_has_company)
            write(kind::samples, sent.samples, sent.epoch, sent.first, sent.rate, sent.channel);
    }

    /// Sends a message whose body is the `fields` and then the `samples`.
    template <class... Fields>
    void write(kind what, const std::vector<sample>& samples, Fields... fields) const
    {
        std::string message;
        const auto append = [&](const auto& value) {
            message.append(reinterpret_cast<const char*>(&value), sizeof value);
        };
        const size_t sample_bytes = samples.size() * sizeof(sample);
        append(what);
        append(uint32_t((sizeof fields + ... + sample_bytes)));
        (append(fields), ...);
        message.append(reinterpret_cast<const char*>(samples.data()), sample_bytes);
        send(d_socket, message.data(), message.size(), MSG_NOSIGNAL);
    }

    bool read_message()
    {
        d_unread = 2 * sizeof(uint32_t);
        const auto what = read<kind>();
        d_unread = read<uint32_t>();
        // The `read` calls inside braces below run from left to right, as C++ guarantees for a
        // braced list.
        if (what == kind::table) {
            if (auto table = read_rest(); !table.empty())
                d_air->set_table(std::move(table));
        } else if (what == kind::sequence) {
            sequence played{read<double>(), read<double>(), read<double>(),
                            read_values<uint16_t>(read<uint32_t>()), read_rest()};
            if (d_is_open)
                d_air->play(std::move(played));
        } else if (what == kind::company) {
            d_has_company = read<uint8_t>();
        } else if (what == kind::edge) {
            d_air->hear_edge(read<double>());
        } else if (what == kind::pins) {
            const auto time = read<double>();
            d_air->hear_pins(time, read<uint32_t>());
        } else if (what == kind::samples) {
            transmission sent{read<double>(), read<int64_t>(), read<double>(), read<size_t>(),
                              read_rest()};
            if (d_is_open)
                d_air->hear(std::move(sent));
        }
        return d_is_open && d_unread == 0;
    }

    /// Returns the next values of the message, or none once the connection has ended.
    template <class Value>
    std::vector<Value> read_values(size_t count)
    {
        const size_t bytes = count * sizeof(Value);
        d_is_open &= bytes <= d_unread;
        std::vector<Value> values(d_is_open ? count : 0);
        if (!values.empty())
            d_is_open = recv(d_socket, values.data(), bytes, MSG_WAITALL) == ssize_t(bytes);
        d_unread -= bytes;
        return d_is_open ? values : std::vector<Value>();
    }

    template <class Value>
    Value read()
    {
        const auto values = read_values<Value>(1);
        return values.empty() ? Value() : values[0];
    }

    std::vector<sample> read_rest() { return read_values<sample>(d_unread / sizeof(sample)); }

    const std::shared_ptr<air> d_air;
    int d_socket;
    std::atomic<bool> d_has_company = false;
    bool d_is_open = true;
    size_t d_unread = 0; ///< The bytes of the present message that have yet to be read.
    std::thread d_reader;
};

} // namespace gr::ris::virtual_usrp
