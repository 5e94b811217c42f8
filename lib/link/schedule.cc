#include "link/schedule.h"

#include <algorithm>
#include <utility>

namespace gr::ris {
namespace {

// What counts as a drop in quality.
constexpr size_t failures_in_a_row = 3;
constexpr double drop_db = 3;

} // namespace

schedule::schedule(std::optional<uint64_t> interval, uint64_t timeout, verdict tell)
    : d_interval(interval), d_timeout(timeout), d_tell(std::move(tell))
{
}

schedule::due schedule::sounding_due(uint64_t now) const
{
    if (!d_interval || now < d_answer_by)
        return due::nothing;
    return d_needed ? due::sounding : now >= d_next_refresh ? due::refresh : due::nothing;
}

void schedule::sent_sounding(uint64_t end)
{
    d_answer_by = end + d_timeout;
    d_next_refresh = end + *d_interval;
    if (std::exchange(d_worth_waiting, false))
        d_hold_until = d_answer_by;
}

void schedule::sent_packet(uint16_t number, uint64_t end, pmt::pmt_t metadata)
{
    d_pending.push_back({number, end + d_timeout, std::move(metadata), true});
}

void schedule::redesigned(bool wants_more)
{
    d_needed = d_worth_waiting = wants_more;
    d_answer_by = d_hold_until = d_failures = 0;
    d_best_rssi_db = -HUGE_VAL;
    for (auto& packet : d_pending)
        packet.current = false;
}

void schedule::hear(const packet_report& report)
{
    const auto is_it = [&](const pending& packet) { return packet.number == report.number; };
    if (std::none_of(d_pending.begin(), d_pending.end(), is_it))
        return;
    // The air keeps its order, so those before it were lost.
    while (!is_it(d_pending.front()))
        settle(false);
    if (d_pending.front().current) {
        d_best_rssi_db = std::max(d_best_rssi_db, report.rssi_db);
        d_needed |= report.rssi_db < d_best_rssi_db - drop_db;
    }
    settle(report.crc_ok);
}

void schedule::expire(uint64_t now)
{
    while (!d_pending.empty() && d_pending.front().deadline <= now)
        settle(false);
}

void schedule::settle(bool delivered)
{
    if (d_pending.front().current) {
        d_failures = delivered ? 0 : d_failures + 1;
        d_needed |= d_failures >= failures_in_a_row;
    }
    d_tell(d_pending.front().metadata, delivered);
    d_pending.pop_front();
}

} // namespace gr::ris
