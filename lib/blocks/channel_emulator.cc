#include <gnuradio/ris/channel_emulator.h>
#include <gnuradio/ris/imperfect_csi.h>

#include "blocks/current_channel.h"
#include "blocks/ports.h"
#include "blocks/stream_block.h"
#include "blocks/tags.h"
#include "channel/propagation.h"
#include "channel/switching.h"

#include <atomic>
#include <mutex>

namespace gr::ris {
namespace {

channel_model::sptr with_pilots(const channel_model::sptr& channel, std::optional<int64_t> pilots)
{
    return pilots ? imperfect_csi::make(channel, {pilots}) : checked_object("channel", channel);
}

class channel_emulator_impl : public channel_emulator, public stream_block
{
public:
    channel_emulator_impl(channel_model::sptr channel, double snr_db,
                          const std::vector<float>& switching, std::optional<sampling> band,
                          std::optional<int64_t> pilots)
        : gr::block("channel_emulator", transmit_ports(channel->shape().transmitters),
                    antenna_ports(channel->shape().receivers)),
          stream_block(1, switching.size(), codebook_key(), channel->shape().transmitters,
                       switching.size()),
          d_channel(channel), d_frame_length(channel->frame_length()),
          d_samples_per_slot(switching.size()), d_band(band), d_pilots(pilots),
          d_air(channel->shape(), switching)
    {
        message_port_register_out(d_done);
        set_snr_db(snr_db);
        check_channel(*channel);
        tune(channel);
    }

    bool start() override
    {
        if (nitems_read(0) == 0) {
            d_air.fall_silent();
            d_tag_delay = 0;
        }
        return stream_block::start();
    }

    void forecast(int output_items, gr_vector_int& required) override
    {
        stream_block::forecast(output_items, required);
        if (owes_last_samples())
            std::fill(required.begin(), required.end(), 0);
    }

    double snr_db() const override { return d_snr_db; }

    void set_snr_db(double snr_db) override
    {
        noise_power_at(snr_db); // Validate here, so that a bad value throws in the caller's thread.
        d_snr_db = snr_db;
    }

    void set_channel(channel_model::sptr channel) override
    {
        channel = with_pilots(channel, d_pilots);
        check_same_shape(d_channel.get()->shape(), channel->shape(), "block");
        check_channel(*channel);
        d_channel.set(channel);
    }

private:
    void check_channel(const channel_model& channel)
    {
        if (!d_band)
            return check_flat(channel, "an emulator without a rate", "give its `sample_rate`");
        const std::lock_guard lock(d_rehearsal_mutex);
        if (!d_rehearsal)
            d_rehearsal.emplace(channel.shape());
        d_rehearsal->tune(channel, channel.its_surface(), *d_band);
        try {
            check_band(channel.its_surface(), *d_band);
        } catch (const std::invalid_argument& error) {
            d_logger->warn("{}: the nearest measurement is used", error.what());
        }
    }

    void tune(const channel_model::sptr& channel)
    {
        if (d_band && channel != d_tuned)
            d_air.tune(*channel, channel->its_surface(), *d_band);
        d_tuned = channel;
    }

    void process(work_span& span) override
    {
        const size_t antennas = span.inputs.size() - 1;
        const input_streams carriers(span.inputs, antennas);
        const auto* patterns = static_cast<const uint32_t*>(span.inputs[antennas]);
        const output_streams received(span.outputs, span.outputs.size());
        const double noise_power = noise_power_at(d_snr_db);

        if (span.input_items == 0 && owes_last_samples())
            return write_last_samples(span, noise_power);
        while (size_t slots = steps_ahead(span)) {
            const size_t slot = (nitems_read(antennas) + span.read) % d_frame_length;
            const bool changed = read_codebook(span, slot) || slot == 0;
            if (slot == 0) {
                tune(d_channel.get());
                d_air.draw(*d_tuned, d_next_frame++);
            }
            if (changed)
                d_air.load(d_book);
            if (changed || noise_power != d_tagged_noise_power)
                add_tag(span, 0, csi_key(), to_pmt(d_air.probe(d_book, noise_power, slot)));
            d_tagged_noise_power = noise_power;

            slots = std::min(slots, d_frame_length - slot);
            d_air.check_patterns(patterns + span.read, slots);
            d_air.send(carriers + span.read * d_samples_per_slot, patterns + span.read, slot, slots,
                       noise_power, received + span.written);
            advance(span, slots);
            drop_first_samples(span, slots * d_samples_per_slot);
        }
        report_bursts(antennas, span.read);
    }

    /// Compensates for the delay of a wideband channel's filter by dropping the first samples of
    /// the output stream. `count` is the number of samples that were just written, and
    /// `d_tag_delay` counts the samples dropped so far.
    void drop_first_samples(work_span& span, size_t count)
    {
        const size_t dropped = std::min(count, d_air.delay() - d_tag_delay);
        if (dropped == 0)
            return;
        const output_streams received(span.outputs, span.outputs.size());
        for (size_t r = 0; r < span.outputs.size(); r++) {
            cfloat* first = received[r] + span.written - count;
            std::copy(first + dropped, first + count, first);
        }
        span.written -= dropped;
        d_tag_delay += dropped;
    }

    /// Returns whether the input has ended while its last samples are still in the filter.
    bool owes_last_samples() const
    {
        const int pattern_port = detail()->ninputs() - 1;
        for (int port = 0; port <= pattern_port && d_tag_delay > 0; port++)
            if (const auto left = last_items(*this, port);
                left && *left < (port == pattern_port ? 1 : d_samples_per_slot))
                return true;
        return false;
    }

    void write_last_samples(work_span& span, double noise_power)
    {
        span.written = std::min(span.output_items, d_tag_delay);
        d_air.ring_out(d_frame_length * d_samples_per_slot + d_air.delay() - d_tag_delay,
                       span.written, noise_power, {span.outputs, span.outputs.size()});
        if ((d_tag_delay -= span.written) == 0)
            d_air.fall_silent();
    }

    /// For each burst that ends within the next `slots` slots, publishes the value of its
    /// `ris_burst` tag on the `done` port.
    void report_bursts(size_t port, size_t slots)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, port, 0, slots, burst_key());
        if (nitems_read(port) == 0)
            d_bursts.clear();
        for (const auto& tag : tags) {
            burst_mark mark;
            from_pmt(tag.value, mark);
            d_bursts.emplace_back(tag.offset + mark.slots, tag.value);
        }
        for (; !d_bursts.empty() && d_bursts.front().first <= nitems_read(port) + slots;
             d_bursts.pop_front())
            message_port_pub(d_done, d_bursts.front().second);
    }

    /// Reads any `ris_codebook` tags at the current position, and returns whether there was one.
    bool read_codebook(const work_span& span, size_t slot)
    {
        bool found = false;
        for (; const auto value = take_own_tag(span); found = true) {
            from_pmt(value, d_book);
            if (const auto mark = mark_of(value))
                follow_modulator(*mark, slot);
        }
        if (d_book.settings.empty())
            refuse("the emulator's first pattern has no ris_codebook tag: feed it from a "
                   "modulator, through blocks that keep tags");
        return found;
    }

    /// Adopts the modulator's frame number, which stays correct even if a flowgraph restart drops
    /// slots. It warns once if the two blocks disagree on the seed or the frame boundaries.
    void follow_modulator(const frame_mark& mark, size_t slot)
    {
        if (slot == 0)
            d_next_frame = mark.frame;
        if ((slot != 0 || mark.seed != d_channel.get()->seed()) && !std::exchange(d_warned, true))
            d_logger->warn("the modulator designs for another seed or frame length: give both "
                           "blocks the same channel");
    }

    current_channel d_channel;
    size_t d_frame_length;
    size_t d_samples_per_slot;
    std::optional<sampling> d_band;
    std::optional<int64_t> d_pilots;
    channel_model::sptr d_tuned; ///< The channel of the present frame.
    uint64_t d_next_frame = 0;
    bool d_warned = false;
    std::atomic<double> d_snr_db;
    double d_tagged_noise_power = 0;
    propagation d_air;
    /// A scratch copy of the simulation. Each new channel is tested on it first, so that an invalid
    /// channel throws in the caller's thread.
    std::optional<propagation> d_rehearsal;
    std::mutex d_rehearsal_mutex;
    codebook d_book;
    const pmt::pmt_t d_done = pmt::intern("done");
    /// The end offset and the tag value of each unfinished burst.
    std::deque<std::pair<uint64_t, pmt::pmt_t>> d_bursts;
};

} // namespace

channel_emulator::sptr channel_emulator::make(channel_model::sptr channel, double snr_db,
                                              const emulator_options& options)
{
    return gnuradio::make_block_sptr<channel_emulator_impl>(
        with_pilots(channel, options.pilots), snr_db,
        switching_weights(options.samples_per_symbol, options.settling, options.lag),
        sampling_at(options.sample_rate), options.pilots);
}

} // namespace gr::ris
