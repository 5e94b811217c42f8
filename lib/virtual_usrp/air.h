#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <vector>

namespace gr::ris::virtual_usrp {

constexpr size_t channels = 4;
/// The channel is simulated at this multiple of the radio's sample rate, so that a surface can
/// switch between two of the radio's samples.
constexpr size_t oversampling = 2;
using sample = std::complex<float>;

/// Clips I and Q to +/-1, as a converter does.
inline sample clipped(sample value)
{
    return {std::clamp(value.real(), -1.f, 1.f), std::clamp(value.imag(), -1.f, 1.f)};
}

/// The samples of several antennas.
using signals = std::vector<std::vector<sample>>;
/// The channel gains for each value of the GPIO pins, indexed as [value][receiver][transmitter].
/// The pins' value is taken modulo the number of values in the table.
using response_table = std::vector<sample>;

/// A sequencer's response to the trigger edge at time `edge`. Starting at time `first`, it selects
/// the entries `indices` of `table` in turn, each for `slot` seconds. `indices` is empty if the
/// edge started no burst. Times are in seconds on the steady clock.
struct sequence {
    double edge, first, slot;
    std::vector<uint16_t> indices;
    response_table table;
};

/// A block of samples that one antenna transmits. It starts at the time `epoch` + `first` / `rate`,
/// in seconds on the steady clock.
struct transmission {
    double epoch;
    int64_t first;
    double rate;
    size_t channel;
    std::vector<sample> samples;
};

/// The interface through which this process's radios send their trigger edges, GPIO changes and
/// samples to the desk (the simulator of the surface) and to the radios of other processes. Times
/// are in seconds on the steady clock.
class room
{
public:
    virtual ~room() = default;
    virtual void share_edge(double time) = 0;
    virtual void share_pins(double time, uint32_t pins) = 0;
    virtual void share(const transmission& sent) = 0;
};

/// Simulates the channel between the virtual radios' transmitters and receivers, in real time. All
/// methods are thread-safe.
class air
{
public:
    struct antenna {
        size_t index;
        float voltage_gain;
    };

    /// `noise_density` is the noise power per hertz, and `frequency_offset` is the CFO in hertz. A
    /// change of the table or of the pins takes effect `lag` seconds late.
    air(double noise_density, double frequency_offset, double lag)
        : d_noise_density(noise_density), d_frequency_offset(frequency_offset), d_lag(lag)
    {
    }

    /// Returns the simulation time ("the air's time") in seconds. Its zero is a whole second of the
    /// steady clock, so that all processes sample at the same instants.
    double now() const { return steady_seconds() - d_epoch; }
    void wait_until(double time) const;

    void set_table(response_table table);
    void set_pins(double time, uint32_t pins);

    /// From now on, forwards the radios' edges, GPIO changes and samples to `shared` as soon as
    /// they are known. A null pointer stops the forwarding.
    void join(room* shared);
    // These three methods receive the edges, GPIO changes and samples of radios in other processes.
    void hear_edge(double time);
    void hear_pins(double time, uint32_t pins);
    void hear(transmission sent);

    /// Applies a sequencer's response to a trigger edge. After the first call, the sequencer
    /// selects the channel gains instead of the GPIO pins. `receive` then waits for the response to
    /// each edge before it returns any later samples.
    void play(sequence played);
    /// Sends a rising trigger edge to the sequencer. It does nothing if there is no sequencer.
    void give_edge(double time);

    /// Queues samples for transmission, starting at the time `first` / `rate` in seconds. I and Q
    /// are clipped to +/-1, as in a DAC.
    void transmit(int64_t first, double rate, antenna from, std::vector<sample> samples);
    /// Returns the signal at each of `receivers`, without noise. Calls must be in time order, and
    /// only for times that have passed.
    signals receive(int64_t first, double rate, const std::vector<antenna>& receivers,
                    size_t count);
    /// Returns the noise power per hertz.
    double noise_density() const { return d_noise_density; }

    /// Samples that a receiver has not read within this many seconds are lost, which counts as an
    /// overflow.
    static constexpr double buffer_seconds = 1;

private:
    struct change {
        std::optional<uint32_t> pins;
        response_table table;
    };

    /// Returns the transmitted signals at a receiver's sampling times, indexed as
    /// [transmitter][time]. Antennas after the last one that transmits are left out.
    signals carriers_at(int64_t first, double rate, size_t count) const;
    void wait_for_sequencer(std::unique_lock<std::mutex>& lock, double time);
    static double steady_seconds()
    {
        const auto elapsed = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(elapsed).count();
    }
    void tell_room(const std::function<void(room&)>& tell);
    void queue_pins(double time, uint32_t pins);
    void queue(transmission sent);
    void apply_until(double time);
    void discard_old_data();

    const double d_epoch = std::floor(steady_seconds());
    const double d_noise_density, d_frequency_offset, d_lag;
    std::mutex d_mutex;
    std::multimap<double, change> d_changes;
    std::deque<transmission> d_sent;
    response_table d_table = response_table(channels * channels);
    uint32_t d_pins = 0;
    std::atomic<bool> d_has_sequencer = false, d_hears_others = false;
    std::atomic<uint32_t> d_queued_pins = 0; ///< The pins after the last command that was queued.
    std::multiset<double> d_open_edges;      ///< The edges that the sequencer has yet to answer.
    std::condition_variable d_answered;
    /// Guards `d_room`. A call to the room may block until this process has read the desk's
    /// messages, which needs `d_mutex`. The room must therefore never be called with `d_mutex`
    /// held.
    std::mutex d_room_mutex;
    room* d_room = nullptr;
};

} // namespace gr::ris::virtual_usrp
