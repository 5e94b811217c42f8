#pragma once

#include "link/messages.h"

#include <deque>
#include <functional>

namespace gr::ris {

/// In slots. It outlasts the buffers of a dozen blocks, and what a receiver looks ahead.
constexpr uint64_t default_feedback_timeout(uint64_t samples_per_slot)
{
    return std::max<uint64_t>(512, (1 << 18) / samples_per_slot);
}

/// When a transmitter should sound, and what became of its packets. Time counts the slots sent.
class schedule
{
public:
    /// Told each packet's metadata, and whether the receiver confirmed it in time.
    using delivery_callback = std::function<void(const pmt::pmt_t&, bool)>;

    /// Without an `interval` it never sounds.
    schedule(std::optional<uint64_t> interval, uint64_t timeout, delivery_callback on_delivery);

    enum class due { nothing, refresh, sounding };
    due sounding_due(uint64_t now) const;
    /// Whether packets should wait for a first or a better measurement, which is on its way.
    bool holds_packets(uint64_t now) const { return now < d_hold_until; }
    bool awaits_reports() const { return !d_pending.empty(); }

    void sent_sounding(uint64_t end);
    void sent_packet(uint16_t number, uint64_t end, pmt::pmt_t metadata);
    /// A new design is in use. With `wants_more`, a longer sounding should follow at once.
    void redesigned(bool wants_more);
    void handle_report(const packet_report& report);
    /// Gives up on the packets whose report is overdue.
    void expire(uint64_t now);

private:
    struct pending {
        uint16_t number;
        uint64_t deadline;
        pmt::pmt_t metadata;
        bool current; ///< Whether it has the design that is in use.
    };

    void resolve_oldest(bool delivered);

    std::optional<uint64_t> d_interval;
    uint64_t d_timeout;
    delivery_callback d_on_delivery;
    std::deque<pending> d_pending;
    bool d_sounding_needed = true, d_hold_for_estimate = true;
    uint64_t d_next_refresh = 0, d_feedback_deadline = 0, d_hold_until = 0;
    size_t d_failures = 0;
    double d_best_rssi_db = -HUGE_VAL;
};

} // namespace gr::ris
