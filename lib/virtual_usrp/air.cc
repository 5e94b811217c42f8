#include "air.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace gr::ris::virtual_usrp {
namespace {

sample clipped(sample value)
{
    return {std::clamp(value.real(), -1.f, 1.f), std::clamp(value.imag(), -1.f, 1.f)};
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
    std::unique_lock lock(d_mutex);
    discard_old_data();
    const bool rises = pins & ~std::exchange(d_queued_pins, pins);
    if (!d_announce)
        d_changes.emplace(time + d_lag, change{pins, {}});
    lock.unlock();
    if (rises)
        give_edge(time);
}

void air::attach_sequencer(std::function<void(double)> announce)
{
    const std::lock_guard lock(d_mutex);
    d_announce = std::move(announce);
}

void air::give_edge(double time)
{
    const std::lock_guard lock(d_mutex);
    if (d_announce)
        d_announce(*d_open_edges.insert(start_seconds() + time));
}

void air::play(sequence played)
{
    const std::lock_guard lock(d_mutex);
    const double first = played.first - start_seconds() + d_lag;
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

/// Waits until the sequencer has answered every edge before `time`, or seems to be gone.
void air::wait_for_sequencer(std::unique_lock<std::mutex>& lock, double time)
{
    const double until = start_seconds() + time;
    const auto is_answered = [&] { return d_open_edges.empty() || *d_open_edges.begin() > until; };
    if (!d_answered.wait_for(lock, std::chrono::duration<double>(buffer_seconds), is_answered))
        d_open_edges.clear();
}

void air::transmit(int64_t first, double rate, antenna from, const sample* samples, size_t count)
{
    std::vector<sample> radiated(count);
    std::transform(samples, samples + count, radiated.begin(),
                   [&](sample value) { return from.voltage_gain * clipped(value); });
    const std::lock_guard lock(d_mutex);
    discard_old_data();
    d_sent.push_back({first, rate, from.index, std::move(radiated)});
}

void air::receive(int64_t first, double rate, const std::vector<antenna>& receivers,
                  const std::vector<sample*>& out, size_t count)
{
    std::unique_lock lock(d_mutex);
    wait_for_sequencer(lock, (first + count) / rate - std::min(d_lag, 0.));
    const auto carriers = carriers_at(first, rate, count);
    std::normal_distribution<float> normal;
    const float deviation = std::sqrt(d_noise_density * rate / 2);
    for (size_t i = 0; i < count; i++) {
        const double time = (first + i) / rate;
        apply_until(time + 0.5 / rate); // A sample has the pattern that fills most of its time.
        const sample* gains = &d_table[d_pins * channels * channels % d_table.size()];
        const auto cfo_phasor = sample(std::polar(1., 2 * M_PI * d_frequency_offset * time));
        for (size_t k = 0; k < receivers.size(); k++) {
            sample sum = 0;
            for (size_t t = 0; t < channels; t++)
                sum += gains[receivers[k].index * channels + t] * carriers[i * channels + t];
            const sample noise = deviation * sample(normal(d_random), normal(d_random));
            out[k][i] = clipped(receivers[k].voltage_gain * sum * cfo_phasor + noise);
        }
    }
}

std::vector<sample> air::carriers_at(int64_t first, double rate, size_t count) const
{
    std::vector<sample> carriers(channels * count);
    for (const auto& [start, sent_rate, channel, samples] : d_sent) {
        // A transmitter may run at another rate. Each of its samples then lasts until the next.
        const double step = sent_rate / rate;
        const int64_t begin = std::ceil(start / step),
                      end = std::ceil((start + samples.size()) / step);
        for (int64_t n = std::max(first, begin); n < std::min<int64_t>(first + count, end); n++) {
            const auto held = std::clamp<int64_t>(n * step - start, 0, samples.size() - 1);
            carriers[(n - first) * channels + channel] = samples[held];
        }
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
