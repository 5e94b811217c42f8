#include <gnuradio/ris/channel_emulator.h>

#include "blocks/current_channel.h"
#include "blocks/ports.h"
#include "blocks/stream_block.h"
#include "blocks/tags.h"
#include "channel/propagation.h"

#include <atomic>

namespace gr::ris {
namespace {

class channel_emulator_impl : public channel_emulator, public stream_block
{
public:
    channel_emulator_impl(channel_model::sptr channel, double snr_db)
        : gr::block("channel_emulator", transmit_ports(channel->shape().transmitters),
                    antenna_ports(channel->shape().receivers)),
          stream_block(1, 1, codebook_key(), channel->shape().transmitters), d_channel(channel),
          d_frame_length(channel->frame_length()), d_air(channel->shape())
    {
        set_snr_db(snr_db);
    }

    double snr_db() const override { return d_snr_db; }

    void set_snr_db(double snr_db) override
    {
        noise_power_at(snr_db); // A bad value must fail here, in the caller's thread.
        d_snr_db = snr_db;
    }

    void set_channel(channel_model::sptr channel) override { d_channel.set(channel); }

private:
    void process(work_span& span) override
    {
        const size_t antennas = span.inputs.size() - 1;
        const input_streams carriers(span.inputs, antennas);
        const auto* patterns = static_cast<const uint32_t*>(span.inputs[antennas]);
        const output_streams received(span.outputs, span.outputs.size());
        const double noise_power = noise_power_at(d_snr_db);

        while (size_t slots = steps_ahead(span)) {
            const size_t slot = (nitems_written(0) + span.written) % d_frame_length;
            const bool changed = read_codebook(span, slot) || slot == 0;
            if (slot == 0)
                d_air.draw(*d_channel.get(), d_next_frame++);
            if (changed)
                d_air.load(d_book);
            if (changed || noise_power != d_tagged_noise_power)
                add_tag(span, 0, csi_key(), to_pmt(d_air.probe(d_book, noise_power, slot)));
            d_tagged_noise_power = noise_power;

            slots = std::min(slots, d_frame_length - slot);
            d_air.check_patterns(patterns + span.read, slots);
            d_air.send(carriers + span.read, patterns + span.read, slot, slots, noise_power,
                       received + span.written);
            advance(span, slots);
        }
    }

    /// Whether a new codebook starts here.
    bool read_codebook(const work_span& span, size_t slot)
    {
        bool found = false;
        for (; const auto value = take_own_tag(span); found = true) {
            from_pmt(value, d_book);
            if (const auto mark = mark_of(value))
                follow(*mark, slot);
        }
        if (d_book.settings.empty())
            refuse("the emulator's first pattern has no ris_codebook tag: feed it from a "
                   "modulator, through blocks that keep tags");
        return found;
    }

    /// Takes the modulator's frame number, which stays right when a restart loses slots.
    void follow(const frame_mark& mark, size_t slot)
    {
        if (slot == 0)
            d_next_frame = mark.frame;
        if ((slot != 0 || mark.seed != d_channel.get()->seed()) && !std::exchange(d_warned, true))
            d_logger->warn("the modulator designs for another seed or frame length: give both "
                           "blocks the same channel");
    }

    current_channel d_channel;
    size_t d_frame_length;
    uint64_t d_next_frame = 0;
    bool d_warned = false;
    std::atomic<double> d_snr_db;
    double d_tagged_noise_power = 0;
    propagation d_air;
    codebook d_book;
};

} // namespace

channel_emulator::sptr channel_emulator::make(channel_model::sptr channel, double snr_db)
{
    return gnuradio::make_block_sptr<channel_emulator_impl>(checked_object("channel", channel),
                                                            snr_db);
}

} // namespace gr::ris
