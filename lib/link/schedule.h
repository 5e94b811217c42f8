#pragma once

#include "link/messages.h"

#include <deque>
#include <functional>

namespace gr::ris {

/// Returns the default feedback timeout in slots. It is longer than the buffering delay of a dozen
/// blocks plus the receiver's look-ahead.
constexpr uint64_t default_feedback_timeout(uint64_t samples_per_slot)
{
    return std::max<uint64_t>(512, (1 << 18) / samples_per_slot);
}

/// Decides when the transmitter sounds the channel, and tracks which packets were acknowledged.
/// Times are counted in transmitted slots.
class schedule
{
public:
    /// A callback that gets each packet's metadata, and whether the packet was acknowledged in
    /// time.
    using delivery_callback = std::function<void(const pmt::pmt_t&, bool)>;

    /// `interval` is the time between periodic soundings. If it is unset, the channel is never
    /// sounded.
    schedule(std::optional<uint64_t> interval, uint64_t timeout, delivery_callback on_delivery);

    enum class due { nothing, refresh, sounding };
    due sounding_due(uint64_t now) const;
    /// Returns whether packets should wait, because a first or a better channel estimate is
    /// expected.
    bool holds_packets(uint64_t now) const { return now < d_hold_until; }
    bool awaits_reports() const { return !d_pending.empty(); }

    void sent_sounding(uint64_t end);
    void sent_packet(uint16_t number, uint64_t end, pmt::pmt_t metadata);
    /// Records that a new codebook is in use. The losses and the RSSI of packets sent with the old
    /// one no longer trigger a sounding.
    void replaced_codebook();
    /// Records that a new channel estimate has given a new codebook. If `wants_more` is set, a
    /// longer sounding is due at once.
    void redesigned(bool wants_more);
    /// Makes a sounding due at once, and holds packets until it is answered. The channel may have
    /// changed while the link was stopped.
    void sound_again();
    void handle_report(const packet_report& report);
    /// Reports every packet whose acknowledgement is overdue as lost.
    void expire(uint64_t now);

private:
    struct pending {
        uint16_t number;
        uint64_t deadline;
        pmt::pmt_t metadata;
        bool current; ///< Whether the packet was sent with the codebook that is still in use.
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
