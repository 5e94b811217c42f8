#include "streamers.h"

#include <uhd/exception.hpp>
#include <uhd/version.hpp>

#include <condition_variable>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/normal_distribution.hpp>

namespace gr::ris::virtual_usrp {
namespace {

constexpr size_t packet_samples = 2040;
/// A transmitter accepts samples up to this many seconds ahead of real time.
constexpr double buffered_seconds = 0.25;
/// The command that restarts a receiver is timed this many seconds ahead, and fails if it is late.
constexpr double restart_delay = 0.05;

class transmit_streamer : public uhd::tx_streamer
{
    using event = uhd::async_metadata_t;

public:
    transmit_streamer(const stream& stream, double extra_delay,
                      std::function<void(double)> on_burst)
        : d_stream(stream), d_air(stream.medium), d_rate(stream.rate), d_extra_delay(extra_delay),
          d_on_burst(std::move(on_burst))
    {
    }

    size_t get_num_channels() const override { return d_stream.front_ends.size(); }
    size_t get_max_num_samps() const override { return packet_samples; }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override
    {
        throw uhd::not_implemented_error("the virtual USRP, like a B210, takes no RFNoC actions");
    }
#endif
#if UHD_VERSION >= 4110000
    uhd::device_addr_t get_stream_info(size_t) const override
    {
        return {};
    }
#endif

    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override
    {
        const double deadline = d_air->now() + timeout;
        if (count > 0)
            schedule_samples(metadata);
        size_t done = d_dropping ? count : 0;
        for (size_t chunk_length; done < count; done += chunk_length, d_next += chunk_length) {
            const double room_at = d_next / d_rate - buffered_seconds;
            d_air->wait_until(std::min(room_at, deadline));
            if (room_at > deadline)
                return done;
            chunk_length = std::min(packet_samples, count - done);
            for (size_t k = 0; k < get_num_channels(); k++)
                d_air->transmit(int64_t(oversampling) * d_next + d_shift, oversampling * d_rate,
                                d_stream.antenna(k),
                                d_filters[k].interpolate(
                                    static_cast<const sample*>(buffers[k]) + done, chunk_length));
        }
        if (metadata.end_of_burst) {
            if (d_in_burst && !d_dropping)
                report(event::EVENT_CODE_BURST_ACK);
            d_in_burst = d_dropping = false;
        }
        return done;
    }

    bool recv_async_msg(event& message, double timeout) override
    {
        std::unique_lock lock(d_mutex);
        if (!d_reported.wait_for(lock, std::chrono::duration<double>(timeout),
                                 [&] { return !d_events.empty(); }))
            return false;
        message = d_events.front();
        d_events.pop_front();
        return true;
    }

private:
    /// Decides when the next samples are transmitted. A burst whose start time has passed is
    /// dropped. A burst that underflows resumes at the current time.
    void schedule_samples(const uhd::tx_metadata_t& metadata)
    {
        const auto present = int64_t(d_air->now() * d_rate);
        if (d_in_burst && !metadata.start_of_burst) {
            if (!d_dropping && d_next < present) {
                report(event::EVENT_CODE_UNDERFLOW);
                begin_at(present);
            }
            return;
        }
        d_in_burst = true;
        const double due = d_stream.time->to_air(metadata.time_spec.get_real_secs());
        const double start = metadata.has_time_spec
                                 ? due * d_rate
                                 : std::max<int64_t>(d_next, present + packet_samples);
        d_dropping = start < present;
        if (d_dropping)
            report(event::EVENT_CODE_TIME_ERROR);
        else
            begin_at(start);
    }

    /// Starts to transmit at the time `start`, which is in samples and may be fractional. Any
    /// samples of the previous burst that are still in the filters are discarded, as on a real
    /// radio.
    void begin_at(double start)
    {
        d_next = std::llround(start);
        const double late = oversampling * (start - d_next + d_extra_delay);
        d_shift = std::floor(late);
        d_filters.assign(get_num_channels(),
                         rate_changer(d_stream.filters.taps(late - d_shift, oversampling)));
        d_on_burst(start / d_rate);
    }

    void report(event::event_code_t code)
    {
        const std::lock_guard lock(d_mutex);
        if (d_events.size() < 1000)
            d_events.push_back({0, true, uhd::time_spec_t(d_stream.time->now()), code, {}});
        d_reported.notify_one();
    }

    stream d_stream;
    std::shared_ptr<air> d_air;
    double d_rate, d_extra_delay;
    std::function<void(double)> d_on_burst;
    std::vector<rate_changer> d_filters;
    int64_t d_next = 0;
    /// The delay that is added after the filters, in samples at the oversampled rate.
    int64_t d_shift = 0;
    bool d_in_burst = false, d_dropping = false;
    std::mutex d_mutex;
    std::condition_variable d_reported;
    std::deque<event> d_events;
};

class receive_streamer : public uhd::rx_streamer
{
public:
    receive_streamer(const stream& stream, start_time start,
                     std::shared_ptr<command_queue> restarts)
        : d_stream(stream), d_air(stream.medium), d_rate(stream.rate), d_start(std::move(start)),
          d_restarts(std::move(restarts)),
          d_filters(stream.front_ends.size(), rate_changer(stream.filters.taps(0, 1)))
    {
    }

    size_t get_num_channels() const override { return d_stream.front_ends.size(); }
    size_t get_max_num_samps() const override { return packet_samples; }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        if (get_num_channels() > 1 && command.stream_now &&
            command.stream_mode != command.STREAM_MODE_STOP_CONTINUOUS)
            throw uhd::runtime_error("stream now on multiple channels will fail to time align");
        apply_stream_command(command, *d_stream.time, *d_start);
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override
    {
        throw uhd::not_implemented_error("the virtual USRP, like a B210, takes no RFNoC actions");
    }
#endif
#if UHD_VERSION >= 4110000
    uhd::device_addr_t get_stream_info(size_t) const override
    {
        return {};
    }
#endif

    size_t recv(const buffs_type& buffers, size_t count, uhd::rx_metadata_t& metadata,
                double timeout, bool) override
    {
        metadata.reset();
        const double start = *d_start, deadline = d_air->now() + timeout;
        count = std::min({count, packet_samples, size_t(d_rate / 50) + 1});
        if (!std::isnan(start))
            d_next = std::max<int64_t>(d_next, start * d_rate);
        if (std::isnan(start) || (d_next + count) / d_rate > deadline) {
            d_air->wait_until(deadline);
            metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
            return 0;
        }
        if (d_next / d_rate < d_air->now() - air::buffer_seconds) {
            d_next = d_air->now() * d_rate;
            metadata.error_code = metadata.ERROR_CODE_OVERFLOW;
            if (d_restarts && d_restarts->busy_until() > d_air->now() + restart_delay) {
                *d_start = NAN;
                metadata.error_code = metadata.ERROR_CODE_LATE_COMMAND;
            }
            return 0;
        }

        d_air->wait_until((d_next + count) / d_rate);
        fill(buffers, count);
        metadata.has_time_spec = true;
        metadata.time_spec = d_stream.time->to_radio(d_next / d_rate);
        d_next += count;
        return count;
    }

private:
    /// Computes the next `count` samples, with noise. I and Q are clipped, as in an ADC.
    void fill(const buffs_type& buffers, size_t count)
    {
        std::vector<air::antenna> antennas;
        for (size_t k = 0; k < get_num_channels(); k++)
            antennas.push_back(d_stream.antenna(k));
        const auto arriving = d_air->receive(int64_t(oversampling) * (d_next - 1) + 1,
                                             oversampling * d_rate, antennas, oversampling * count);
        // Boost's normal distribution is several times as fast as the standard library's.
        boost::random::normal_distribution<float> normal;
        const float deviation = std::sqrt(d_air->noise_density() * d_rate / 2);
        for (size_t k = 0; k < get_num_channels(); k++) {
            auto* out = static_cast<sample*>(buffers[k]);
            for (const sample value : d_filters[k].decimate(arriving[k]))
                *out++ = clipped(value + deviation * sample(normal(d_random), normal(d_random)));
        }
    }

    stream d_stream;
    std::shared_ptr<air> d_air;
    double d_rate;
    start_time d_start;
    std::shared_ptr<command_queue> d_restarts;
    std::vector<rate_changer> d_filters;
    boost::random::mt19937 d_random;
    int64_t d_next = 0;
};

} // namespace

void apply_stream_command(const uhd::stream_cmd_t& command, const timekeeper& time,
                          std::atomic<double>& start)
{
    if (command.stream_mode == command.STREAM_MODE_STOP_CONTINUOUS)
        start = NAN;
    else
        start = time.to_air(command.stream_now ? time.now() : command.time_spec.get_real_secs());
}

uhd::tx_streamer::sptr make_tx_streamer(stream stream, double extra_delay,
                                        std::function<void(double)> on_burst)
{
    return std::make_shared<transmit_streamer>(stream, extra_delay, std::move(on_burst));
}

uhd::rx_streamer::sptr make_rx_streamer(stream stream, start_time start,
                                        std::shared_ptr<command_queue> restarts)
{
    return std::make_shared<receive_streamer>(stream, std::move(start), std::move(restarts));
}

} // namespace gr::ris::virtual_usrp
