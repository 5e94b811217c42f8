#include <gnuradio/ris/packet_transmitter.h>

#include "blocks/failures.h"
#include "blocks/ports.h"
#include "blocks/tags.h"
#include "link/link_transmitter.h"
#include "link/schedule.h"

#include <chrono>
#include <map>
#include <utility>

namespace gr::ris {
namespace {

using std::chrono::steady_clock;

/// For flow control, at most this many bursts may have been started but not yet reported on `done`.
constexpr uint64_t bursts_ahead = 2;
constexpr size_t idle_samples = 8192;
/// Beyond this many waiting messages on one port, the oldest is dropped.
constexpr size_t max_queued = 8192;
/// The minimum time between idle bursts, which keeps them from filling the buffers or occupying a
/// CPU core.
constexpr std::chrono::milliseconds idle_pause(1);
/// After a message on `ready`, the block waits this long for a PDU before it sends an idle burst.
constexpr std::chrono::milliseconds answer_time(5);

std::optional<uint64_t> checked_slots(const char* name, std::optional<int64_t> slots)
{
    return slots ? std::optional(checked_count(name, *slots, 1, int64_t(1) << 60)) : std::nullopt;
}

bool has_metadata(const pmt::pmt_t& pdu)
{
    return pmt::is_pair(pdu) && pmt::is_dict(pmt::car(pdu));
}

/// The message handlers only queue each message, and `general_work` reads those queues. The ports'
/// own queues cannot be used for that, for the reason given in mailbox.h.
class packet_transmitter_impl : public packet_transmitter
{
public:
    packet_transmitter_impl(const packet_format& format, const transmitter_options& options)
        : gr::block("packet_transmitter", gr::io_signature::make(0, 0, 0),
                    transmit_ports(format.scheme()->shape().transmitters)),
          d_link(format), d_samples_per_slot(format.options().samples_per_symbol),
          d_slot_duration(1 / format.options().symbol_rate),
          d_coded(checked_choice("fec", options.fec, {"convolutional", "none"}) == 0),
          d_refresh_groups(checked_count("refresh_groups",
                                         options.refresh_groups.value_or(burst_plan::max_groups), 1,
                                         burst_plan::max_groups)),
          d_schedule(d_link.plan().groups
                         ? checked_slots("sounding_interval", options.sounding_interval)
                         : std::nullopt,
                     checked_slots("feedback_timeout", options.feedback_timeout)
                         .value_or(default_feedback_timeout(d_samples_per_slot)),
                     [this](const pmt::pmt_t& metadata, bool delivered) {
                         publish_status(metadata, delivered);
                     })
    {
        for (const auto& port : {d_in, d_csi, d_done}) {
            message_port_register_in(port);
            set_msg_handler(port,
                            [this, port](const pmt::pmt_t& message) { enqueue(port, message); });
        }
        message_port_register_out(d_status);
        message_port_register_out(d_ready);
        for (int port = 0; port < output_signature()->max_streams(); port++)
            set_min_output_buffer(port, 4 * d_samples_per_slot);
        set_blkd_input_timer_value(idle_pause.count());
    }

    bool start() override
    {
        // After a restart with new buffers, the bursts and the codebook tag in the old buffers are
        // lost.
        if (nitems_written(0) == 0) {
            d_burst = {};
            d_sample = 0;
            d_bursts_done.reset();
            d_burst_ends.clear();
            d_done_slots = d_slots_written;
            d_restarted = d_slots_written > 0;
        }
        return true;
    }

    int general_work(int output_items, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, *d_logger, [&]() -> int {
            read_feedback();
            // This must come after `read_feedback`, which may apply an estimate from before the
            // restart.
            if (std::exchange(d_restarted, false))
                d_schedule.sound_again();
            if (d_sample == d_burst.slots() * d_samples_per_slot && !start_next_burst())
                // The scheduler then waits for a message, or ends the block if it is finished.
                return 0;
            write(output_items, outputs);
            return WORK_CALLED_PRODUCE;
        });
    }

private:
    using self = packet_transmitter_impl;

    void enqueue(const pmt::pmt_t& port, const pmt::pmt_t& message)
    {
        auto& queue = d_queues[port];
        queue.push_back(message);
        if (queue.size() > max_queued) {
            reject(port, queue.front(),
                   "over " + std::to_string(max_queued) + " messages were waiting");
            queue.pop_front();
        }
    }

    /// Returns the port's next message that passes `check`, or null if there is none. Messages that
    /// fail are dropped and reported on `status`.
    pmt::pmt_t next_valid(const pmt::pmt_t& port, void (self::*check)(const pmt::pmt_t&) const)
    {
        for (auto& queue = d_queues[port]; !queue.empty();) {
            const auto message = queue.front();
            queue.pop_front();
            try {
                (this->*check)(message);
                return message;
            } catch (const std::invalid_argument& error) {
                reject(port, message, error.what());
            }
        }
        return nullptr;
    }

    void check_pdu(const pmt::pmt_t& message) const
    {
        if (!has_metadata(message) || !pmt::is_u8vector(pmt::cdr(message)))
            refuse("the transmitter takes PDUs of bytes: a pair of a dictionary and a u8 vector");
        d_link.checked_header(pmt::length(pmt::cdr(message)), d_coded);
    }

    void check_csi(const pmt::pmt_t& message) const
    {
        if (parse_report(message))
            return;
        const auto channel = parse_channel_estimate(message);
        if (!channel)
            refuse("a csi message needs a 'cascade', or a packet's 'crc_ok'");
        d_link.check_channel(*channel);
    }

    void check_done(const pmt::pmt_t& message) const
    {
        if (pmt::is_null(message))
            return;
        burst_mark mark;
        from_pmt(message, mark);
    }

    void reject(const pmt::pmt_t& port, const pmt::pmt_t& message, const std::string& reason)
    {
        d_logger->warn("a message to {} was dropped: {}", pmt::symbol_to_string(port), reason);
        auto status = port == d_in && has_metadata(message) ? pmt::car(message) : pmt::make_dict();
        status = pmt::dict_add(status, pmt::intern("port"), port);
        status = pmt::dict_add(status, pmt::intern("reason"), pmt::intern(reason));
        message_port_pub(d_status, pmt::dict_add(status, d_delivered, pmt::PMT_F));
    }

    void read_feedback()
    {
        while (const auto message = next_valid(d_done, &self::check_done)) {
            // A null message switches on flow control before the first burst is reported, which may
            // take minutes.
            if (pmt::is_null(message)) {
                d_bursts_done = d_bursts_done.value_or(d_bursts_started - d_burst_ends.size());
                continue;
            }
            burst_mark mark;
            from_pmt(message, mark);
            d_bursts_done = mark.number + 1;
            for (; d_burst_ends.size() >
                   d_bursts_started - std::min(*d_bursts_done, d_bursts_started);
                 d_burst_ends.pop_front())
                d_done_slots = d_burst_ends.front();
        }
        while (const auto message = next_valid(d_csi, &self::check_csi)) {
            if (const auto report = parse_report(message)) {
                d_schedule.handle_report(*report);
                if (d_link.handle_report(*report))
                    d_schedule.replaced_codebook();
            } else if (const auto channel = parse_channel_estimate(message);
                       channel && d_link.update_csi(*channel)) {
                d_schedule.redesigned(d_link.wants_more());
                warn_of_coinciding_points();
            }
        }
        d_schedule.expire(now());
    }

    /// Warns once if constellation points coincide. Without feedback from the receiver, nothing
    /// else would tell the user.
    void warn_of_coinciding_points()
    {
        if (const auto warning = d_has_warned ? std::nullopt : d_link.warning()) {
            d_logger->warn("{}", *warning);
            d_has_warned = true;
        }
    }

    /// Returns the number of slots that have actually been transmitted. With a slow surface
    /// controller, this can be whole bursts behind the slots written.
    uint64_t now() const { return d_bursts_done ? d_done_slots : d_slots_written; }

    /// Starts the next burst. Returns false if it is too early, or if there is nothing more to
    /// send.
    bool start_next_burst()
    {
        // Once the PDU source has finished, the scheduler ends this block as soon as the block
        // produces no output. The block must therefore keep sending bursts until every packet has
        // been acknowledged or has timed out.
        const bool draining = finished();
        if (draining ? empty_p(d_in) && d_queues[d_in].empty() && !d_schedule.awaits_reports()
                     : d_bursts_done && d_bursts_started >= *d_bursts_done + bursts_ahead)
            return false;

        const auto due = d_schedule.sounding_due(now());
        const auto previous = d_burst.book;
        bool idle = false;
        if (due != schedule::due::nothing) {
            d_burst = d_link.sounding(due == schedule::due::refresh ? d_refresh_groups
                                                                    : burst_plan::max_groups);
            d_schedule.sent_sounding(d_slots_written + d_burst.slots());
        } else if (const auto pdu = d_schedule.holds_packets(now())
                                        ? nullptr
                                        : next_valid(d_in, &self::check_pdu)) {
            d_burst = d_link.packet(pmt::u8vector_elements(pmt::cdr(pdu)), d_coded);
            d_schedule.sent_packet(d_burst.number, d_slots_written + d_burst.slots(),
                                   pmt::car(pdu));
        } else if (draining || is_time_to_idle()) {
            d_burst = d_link.silence(std::max<size_t>(4, idle_samples / d_samples_per_slot));
            idle = true;
        } else {
            return false;
        }

        const size_t port = d_link.plan().shape.transmitters;
        if (d_burst.book != previous)
            add_item_tag(port, nitems_written(port), codebook_key(), to_pmt(*d_burst.book),
                         alias_pmt());
        add_item_tag(port, nitems_written(port), burst_key(),
                     to_pmt(burst_mark{d_bursts_started++, d_burst.slots(), d_slot_duration, idle}),
                     alias_pmt());
        d_burst_ends.push_back(d_slots_written + d_burst.slots());
        if (d_burst_ends.size() > 1000) // Bound the queue in case nothing is connected to `done`.
            d_burst_ends.pop_front();
        d_sample = 0;
        d_idle_at = steady_clock::now() + idle_pause;
        d_has_asked = false;
        return true;
    }

    /// Returns whether an idle burst may start. If a packet could be sent instead and the `ready`
    /// port is connected, it first requests a PDU on that port, and returns false until
    /// `answer_time` has passed.
    bool is_time_to_idle()
    {
        if (!d_has_asked && !d_schedule.holds_packets(now()) &&
            !pmt::is_null(message_subscribers(d_ready))) {
            message_port_pub(d_ready, pmt::PMT_NIL);
            d_has_asked = true;
            d_idle_at = steady_clock::now() + answer_time;
        }
        return steady_clock::now() >= d_idle_at;
    }

    void write(size_t output_items, gr_vector_void_star& outputs)
    {
        const size_t samples_per_slot = d_samples_per_slot, antennas = outputs.size() - 1;
        const size_t count = std::min(output_items, d_burst.slots() * samples_per_slot - d_sample);
        for (size_t t = 0; t < antennas; t++) {
            const cfloat* carrier =
                &d_burst.carriers[t * d_burst.slots() + d_sample / samples_per_slot];
            auto* out = static_cast<cfloat*>(outputs[t]);
            for (size_t done = 0, run_length = samples_per_slot - d_sample % samples_per_slot;
                 done < count; done += run_length, run_length = samples_per_slot)
                std::fill_n(out + done, std::min(run_length, count - done), *carrier++);
            produce(t, count);
        }
        // Each slot's pattern is written together with the slot's first sample.
        const size_t first = (d_sample + samples_per_slot - 1) / samples_per_slot,
                     slots = (d_sample + count + samples_per_slot - 1) / samples_per_slot - first;
        std::copy_n(d_burst.patterns.data() + first, slots,
                    static_cast<uint32_t*>(outputs[antennas]));
        produce(antennas, slots);
        d_sample += count;
        d_slots_written += slots;
    }

    void publish_status(const pmt::pmt_t& metadata, bool delivered)
    {
        if (!delivered)
            d_link.try_another_beacon();
        message_port_pub(d_status, pmt::dict_add(metadata, d_delivered, pmt::from_bool(delivered)));
    }

    const pmt::pmt_t d_in = pmt::intern("in"), d_csi = pmt::intern("csi"),
                     d_done = pmt::intern("done"), d_status = pmt::intern("status"),
                     d_ready = pmt::intern("ready"), d_delivered = pmt::intern("delivered");
    std::map<pmt::pmt_t, std::deque<pmt::pmt_t>> d_queues;
    link_transmitter d_link;
    size_t d_samples_per_slot;
    double d_slot_duration;
    bool d_coded;
    bool d_restarted = false, d_has_warned = false, d_has_asked = false;
    size_t d_refresh_groups;
    schedule d_schedule;
    burst d_burst;
    size_t d_sample = 0; ///< The position of the next sample within the burst.
    uint64_t d_slots_written = 0, d_bursts_started = 0, d_done_slots = 0;
    /// The end slot of each burst that has not yet been reported on `done`.
    std::deque<uint64_t> d_burst_ends;
    /// The number of bursts that were reported done. It is unset until the first message on `done`.
    std::optional<uint64_t> d_bursts_done;
    steady_clock::time_point d_idle_at; ///< No idle burst starts before this time.
};

} // namespace

packet_transmitter::sptr packet_transmitter::make(const packet_format& format,
                                                  const transmitter_options& options)
{
    return gnuradio::make_block_sptr<packet_transmitter_impl>(format, options);
}

} // namespace gr::ris
