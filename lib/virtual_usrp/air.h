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
/// The air has this many samples for each of a radio's, so that a surface can switch between two.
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

/// What a sequencer did at an edge: it plays `indices` into `table`, one every `slot` seconds from
/// `first` on. Without indices, the edge started nothing. Times are seconds of the steady clock.
struct sequence {
    double edge, first, slot;
    std::vector<uint16_t> indices;
    response_table table;
};

/// Samples that an antenna radiates, from the time `epoch` + `first` / `rate` of the steady clock.
struct transmission {
    double epoch;
    int64_t first;
    double rate;
    size_t channel;
    std::vector<sample> samples;
};

/// Takes what a process's radios do, for the desk and for the radios of other processes. Times are
/// seconds of the steady clock.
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

    /// Returns the air's time in seconds. It starts at a whole second of the steady clock, so that
    /// the airs of all processes share their sampling instants.
    double now() const { return steady_seconds() - d_epoch; }
    void wait_until(double time) const;

    void set_table(response_table table);
    void set_pins(double time, uint32_t pins);

    /// Tells `shared`, which may be null, of all that the radios do, as soon as it is known.
    void join(room* shared);
    // These three take what the radios of another process have shared.
    void hear_edge(double time);
    void hear_pins(double time, uint32_t pins);
    void hear(transmission sent);

    /// Tells what a sequencer did. From the first call on, that sequencer selects the responses in
    /// place of the pins, and nothing after an edge is received until this has answered the edge.
    void play(sequence played);
    /// Gives a sequencer a rising edge, if there is one.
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

    /// Returns what the antennas radiate at a receiver's sampling times, as [transmitter][time].
    /// Silent antennas at the end are left out.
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
    /// The room may block until the desk has been heard, so it is never called under `d_mutex`.
    std::mutex d_room_mutex;
    room* d_room = nullptr;
};

} // namespace gr::ris::virtual_usrp
