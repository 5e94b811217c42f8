#include "link/schedule.h"

#include <algorithm>
#include <utility>

namespace gr::ris {
namespace {

// A new sounding is due after this many consecutive lost packets, or when the RSSI falls this far
// below its best value.
constexpr size_t failures_in_a_row = 3;
constexpr double drop_db = 3;

} // namespace

schedule::schedule(std::optional<uint64_t> interval, uint64_t timeout,
                   delivery_callback on_delivery)
    : d_interval(interval), d_timeout(timeout), d_on_delivery(std::move(on_delivery))
{
}

schedule::due schedule::sounding_due(uint64_t now) const
{
    if (!d_interval || now < d_feedback_deadline)
        return due::nothing;
    return d_sounding_needed ? due::sounding : now >= d_next_refresh ? due::refresh : due::nothing;
}

void schedule::sent_sounding(uint64_t end)
{
    d_feedback_deadline = end + d_timeout;
    d_next_refresh = end + *d_interval;
    if (std::exchange(d_hold_for_estimate, false))
        d_hold_until = d_feedback_deadline;
}

void schedule::sent_packet(uint16_t number, uint64_t end, pmt::pmt_t metadata)
{
    d_pending.push_back({number, end + d_timeout, std::move(metadata), true});
}

void schedule::redesigned(bool wants_more)
{
    d_sounding_needed = d_hold_for_estimate = wants_more;
    d_feedback_deadline = d_hold_until = 0;
    replaced_codebook();
}

void schedule::replaced_codebook()
{
    d_failures = 0;
    d_best_rssi_db = -HUGE_VAL;
    for (auto& packet : d_pending)
        packet.current = false;
}

void schedule::sound_again()
{
    d_sounding_needed = d_hold_for_estimate = true;
    d_feedback_deadline = 0;
}

void schedule::handle_report(const packet_report& report)
{
    const auto is_reported = [&](const pending& packet) { return packet.number == report.number; };
    if (std::none_of(d_pending.begin(), d_pending.end(), is_reported))
        return;
    // Packets arrive in order, so any earlier packet that is still pending was lost.
    while (!is_reported(d_pending.front()))
        resolve_oldest(false);
    if (d_pending.front().current) {
        d_best_rssi_db = std::max(d_best_rssi_db, report.rssi_db);
        d_sounding_needed |= report.rssi_db < d_best_rssi_db - drop_db;
    }
    resolve_oldest(report.crc_ok);
}

void schedule::expire(uint64_t now)
{
    while (!d_pending.empty() && d_pending.front().deadline <= now)
        resolve_oldest(false);
}

void schedule::resolve_oldest(bool delivered)
{
    if (d_pending.front().current) {
        d_failures = delivered ? 0 : d_failures + 1;
        d_sounding_needed |= d_failures >= failures_in_a_row;
    }
    d_on_delivery(d_pending.front().metadata, delivered);
    d_pending.pop_front();
}

} // namespace gr::ris
