#include <gnuradio/ris/channel_emulator.h>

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
    channel_emulator_impl(channel_model::sptr channel, double snr_db, uint64_t first_frame)
        : gr::block("channel_emulator", transmit_ports(channel->shape().transmitters),
                    antenna_ports(channel->shape().receivers)),
          stream_block(1, 1, codebook_key(), channel->shape().transmitters),
          d_frame_length(channel->frame_length()), d_first_frame(first_frame), d_air(channel)
    {
        set_snr_db(snr_db);
    }

    double snr_db() const override { return d_snr_db; }

    void set_snr_db(double snr_db) override
    {
        noise_power_at(snr_db); // A bad value must fail here, in the caller's thread.
        d_snr_db = snr_db;
    }

private:
    void process(work_span& span) override
    {
        const size_t antennas = span.inputs.size() - 1;
        const input_streams carriers(span.inputs, antennas);
        const auto* patterns = static_cast<const uint32_t*>(span.inputs[antennas]);
        const output_streams received(span.outputs, span.outputs.size());
        const double noise_power = noise_power_at(d_snr_db);

        while (size_t slots = steps_ahead(span)) {
            const uint64_t position = nitems_written(0) + span.written;
            const size_t slot = position % d_frame_length;
            if (slot == 0)
                d_air.draw(d_first_frame + position / d_frame_length);
            const bool changed = read_codebook(span) || slot == 0;
            if (changed)
                d_air.load(d_book);
            if (changed || noise_power != d_tagged_noise_power)
                add_tag(span, 0, csi_key(), to_pmt(d_air.probe(noise_power, slot)));
            d_tagged_noise_power = noise_power;

            slots = std::min(slots, d_frame_length - slot);
            d_air.check_patterns(patterns + span.read, slots);
            d_air.send(carriers + span.read, patterns + span.read, slot, slots, noise_power,
                       received + span.written);
            advance(span, slots);
        }
    }

    /// Whether a new codebook starts here.
    bool read_codebook(const work_span& span)
    {
        bool found = false;
        for (; const auto value = take_own_tag(span); found = true)
            from_pmt(value, d_book);
        if (d_book.elements() == 0)
            refuse("the emulator's first pattern has no ris_codebook tag: feed it from a "
                   "modulator, through blocks that keep tags");
        return found;
    }

    size_t d_frame_length;
    uint64_t d_first_frame;
    std::atomic<double> d_snr_db;
    double d_tagged_noise_power = 0;
    propagation d_air;
    codebook d_book;
};

} // namespace

channel_emulator::sptr channel_emulator::make(channel_model::sptr channel, double snr_db,
                                              int64_t first_frame)
{
    return gnuradio::make_block_sptr<channel_emulator_impl>(
        checked_object("channel", channel), snr_db,
        checked_count("first_frame", first_frame, 0, limits::counter));
}

} // namespace gr::ris
