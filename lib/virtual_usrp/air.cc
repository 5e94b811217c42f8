#include "air.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace gr::ris::virtual_usrp {
namespace {

/// Samples from another process may take this many seconds to arrive, so reception is delayed by
/// the same time.
constexpr double relay_seconds = 0.02;

/// Adds `gain` times `in` to `out` over the interval from `from` to `to`, which may be fractional.
/// Sample i lasts from i to i + 1, and is weighted by the fraction of it that lies in the interval.
void add_between(double from, double to, sample gain, const std::vector<sample>& in,
                 std::vector<sample>& out)
{
    const size_t first = from, end = std::ceil(to);
    if (first == end)
        return;
    for (size_t i = first; i < end; i++)
        out[i] += gain.real() * in[i] + gain.imag() * sample(-in[i].imag(), in[i].real());
    out[first] -= float(from - first) * gain * in[first];
    out[end - 1] -= float(end - to) * gain * in[end - 1];
}

} // namespace

void air::wait_until(double time) const
{
    std::this_thread::sleep_for(std::chrono::duration<double>(time - now()));
}

void air::set_table(response_table table)
{
    const std::lock_guard lock(d_mutex);
    discard_old_data();
    d_changes.emplace(now() + d_lag, change{std::nullopt, std::move(table)});
}

void air::set_pins(double time, uint32_t pins)
{
    queue_pins(time, pins);
    tell_room([&](room& shared) { shared.share_pins(d_epoch + time, pins); });
    if (pins & ~d_queued_pins.exchange(pins))
        give_edge(time);
}

void air::queue_pins(double time, uint32_t pins)
{
    const std::lock_guard lock(d_mutex);
    discard_old_data();
    if (!d_has_sequencer)
        d_changes.emplace(time + d_lag, change{pins, {}});
}

void air::join(room* shared)
{
    const std::lock_guard lock(d_room_mutex);
    d_room = shared;
}

void air::tell_room(const std::function<void(room&)>& tell)
{
    const std::lock_guard lock(d_room_mutex);
    if (d_room)
        tell(*d_room);
}

void air::hear_edge(double time)
{
    const std::lock_guard lock(d_mutex);
    d_open_edges.insert(time);
}

void air::hear_pins(double time, uint32_t pins)
{
    queue_pins(time - d_epoch, pins);
}

void air::hear(transmission sent)
{
    d_hears_others = true;
    sent.first += std::llround((std::exchange(sent.epoch, d_epoch) - d_epoch) * sent.rate);
    queue(std::move(sent));
}

void air::give_edge(double time)
{
    if (!d_has_sequencer)
        return;
    hear_edge(d_epoch + time);
    tell_room([&](room& shared) { shared.share_edge(d_epoch + time); });
}

void air::play(sequence played)
{
    const std::lock_guard lock(d_mutex);
    d_has_sequencer = true;
    discard_old_data();
    const double first = played.first - d_epoch + d_lag;
    const auto& indices = played.indices;
    if (!indices.empty())
        d_changes.emplace(first, change{std::nullopt, std::move(played.table)});
    for (size_t k = 0; k < indices.size(); k++)
        if (k == 0 || indices[k] != indices[k - 1])
            d_changes.emplace_hint(d_changes.end(), first + k * played.slot,
                                   change{indices[k], {}});
    d_open_edges.erase(d_open_edges.begin(), d_open_edges.upper_bound(played.edge));
    d_answered.notify_all();
}

/// Waits until the sequencer has responded to every trigger edge before `time`. It gives up after
/// `buffer_seconds`, in case the sequencer has stopped.
void air::wait_for_sequencer(std::unique_lock<std::mutex>& lock, double time)
{
    const double until = d_epoch + time;
    const auto is_answered = [&] { return d_open_edges.empty() || *d_open_edges.begin() > until; };
    if (!d_answered.wait_for(lock, std::chrono::duration<double>(buffer_seconds), is_answered))
        d_open_edges.clear();
}

void air::transmit(int64_t first, double rate, antenna from, std::vector<sample> samples)
{
    for (sample& value : samples)
        value = from.voltage_gain * clipped(value);
    transmission sent{d_epoch, first, rate, from.index, std::move(samples)};
    tell_room([&](room& shared) { shared.share(sent); });
    queue(std::move(sent));
}

void air::queue(transmission sent)
{
    const std::lock_guard lock(d_mutex);
    discard_old_data();
    d_sent.push_back(std::move(sent));
}

signals air::receive(int64_t first, double rate, const std::vector<antenna>& receivers,
                     size_t count)
{
    if (d_hears_others)
        wait_until((first + count) / rate + relay_seconds);
    std::unique_lock lock(d_mutex);
    wait_for_sequencer(lock, (first + count) / rate - std::min(d_lag, 0.));
    const auto carriers = carriers_at(first, rate, count);
    signals out(receivers.size(), std::vector<sample>(count));

    const double begin = (first - 0.5) / rate; // A sample covers half a period on each side.
    apply_until(begin);
    for (double from = 0, to; from < count; from = to) {
        const double change = d_changes.empty() ? HUGE_VAL : d_changes.begin()->first;
        to = std::clamp<double>((change - begin) * rate, from, count);
        const sample* gains = &d_table[d_pins * channels * channels % d_table.size()];
        for (size_t k = 0; k < receivers.size(); k++)
            for (size_t t = 0; t < carriers.size(); t++) {
                const sample gain =
                    receivers[k].voltage_gain * gains[receivers[k].index * channels + t];
                add_between(from, to, gain, carriers[t], out[k]);
            }
        if (to < count)
            apply_until(change);
    }

    const auto cfo_step = std::polar(1., 2 * M_PI * d_frequency_offset / rate);
    for (auto& samples : out) {
        auto phasor = std::polar(1., 2 * M_PI * d_frequency_offset * first / rate);
        for (size_t i = 0; d_frequency_offset != 0 && i < count; i++, phasor *= cfo_step)
            samples[i] *= sample(phasor);
    }
    return out;
}

signals air::carriers_at(int64_t first, double rate, size_t count) const
{
    signals carriers;
    for (const auto& [epoch, start, sent_rate, channel, samples] : d_sent) {
        // A transmitter may run at another sample rate. It is then resampled with a zero-order
        // hold.
        const double step = sent_rate / rate;
        const int64_t begin = std::max<int64_t>(first, std::ceil(start / step)),
                      end = std::min<int64_t>(first + count,
                                              std::ceil((start + samples.size()) / step));
        if (begin < end && channel >= carriers.size())
            carriers.resize(channel + 1, std::vector<sample>(count));
        for (int64_t n = begin; n < end; n++)
            carriers[channel][n - first] =
                samples[std::clamp<int64_t>(n * step - start, 0, samples.size() - 1)];
    }
    return carriers;
}

void air::apply_until(double time)
{
    for (auto next = d_changes.begin(); next != d_changes.end() && next->first <= time;
         next = d_changes.erase(next))
        if (next->second.pins)
            d_pins = *next->second.pins;
        else
            d_table = std::move(next->second.table);
}

void air::discard_old_data()
{
    const double oldest = now() - 2 * buffer_seconds;
    apply_until(oldest);
    while (!d_sent.empty() && d_sent.front().first / d_sent.front().rate < oldest)
        d_sent.pop_front();
}

} // namespace gr::ris::virtual_usrp
