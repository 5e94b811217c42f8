#pragma once

#include <chrono>
#include <complex>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <vector>

namespace gr::ris::virtual_usrp {

constexpr size_t channels = 2;
using sample = std::complex<float>;
/// For each value of the pins, the gain of every path, as [value][receiver][transmitter]. Only as
/// many of the low pins count as it has values for.
using response_table = std::vector<sample>;

/// What happens between the radio's transmitters and its receivers, in real time. Any thread may
/// call it.
class air
{
public:
    /// `noise_density` is in power per hertz, and `frequency_offset` in hertz. The surface follows
    /// its table and its pins `lag` seconds late.
    air(double noise_density, double frequency_offset, double lag)
        : d_noise_density(noise_density), d_frequency_offset(frequency_offset), d_lag(lag)
    {
    }

    /// Seconds since the radio was made.
    double now() const { return std::chrono::duration<double>(clock::now() - d_start).count(); }
    void wait_until(double time) const;

    void set_table(response_table table);
    void set_pins(double time, uint32_t pins);

    /// Sample `first` is on the air at first / rate seconds. The converter clips at 1.
    void transmit(int64_t first, double rate, size_t channel, const sample* samples, size_t count);
    /// For samples whose time has passed, in order. `out` has a buffer for each of `receivers`.
    void receive(int64_t first, double rate, const std::vector<size_t>& receivers,
                 const std::vector<sample*>& out, size_t count);

    /// What a receiver has not taken after so many seconds is lost.
    static constexpr double buffer_seconds = 1;

private:
    using clock = std::chrono::steady_clock;
    struct change {
        std::optional<uint32_t> pins;
        response_table table;
    };
    struct transmission {
        int64_t first;
        double end_time;
        size_t channel;
        std::vector<sample> samples;
    };

    void apply_until(double time);
    void discard_old_data();

    const clock::time_point d_start = clock::now();
    const double d_noise_density, d_frequency_offset, d_lag;
    std::mutex d_mutex;
    std::multimap<double, change> d_changes;
    std::deque<transmission> d_sent;
    response_table d_table = response_table(channels * channels);
    uint32_t d_pins = 0;
    std::mt19937 d_random;
};

} // namespace gr::ris::virtual_usrp
