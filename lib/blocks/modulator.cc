#include <gnuradio/ris/modulator.h>

#include "blocks/current_channel.h"
#include "blocks/ports.h"
#include "blocks/stream_block.h"
#include "blocks/tags.h"
#include "schemes/coincidence.h"
#include "schemes/transceiver.h"

namespace gr::ris {
namespace {

class modulator_impl : public modulator, public stream_block
{
public:
    modulator_impl(scheme::sptr scheme, channel_model::sptr channel, uint64_t first_frame)
        : gr::block(scheme->name() + "_modulator", gr::io_signature::make(1, 1, sizeof(uint8_t)),
                    transmit_ports(scheme->shape().transmitters)),
          stream_block(scheme->format().bits, scheme->format().slots), d_scheme(scheme),
          d_channel(channel), d_format(scheme->format()), d_next_frame(first_frame),
          d_state(channel->shape()), d_transmitter(scheme->make_transmitter())
    {
        bound_tag_memory(channel->frame_length());
    }

    void set_channel(channel_model::sptr channel) override { d_channel.set(channel); }

    void forecast(int output_items, gr_vector_int& required) override
    {
        stream_block::forecast(output_items, required);
        if (leftover_bits() > 0)
            required[0] = 1;
    }

private:
    /// Limits the memory that codebook tags take, by shrinking the output buffers or by throwing.
    /// GNU Radio keeps each tag for up to three buffer lengths, so large codebooks in short frames
    /// could exhaust the memory. `frame_length` is in slots.
    void bound_tag_memory(size_t frame_length)
    {
        constexpr size_t max_bytes = 1 << 30, default_buffer = 16384, small_buffer = 1024;
        d_channel.get()->feed_back(d_next_frame, d_state);
        const size_t bytes = d_transmitter->design(d_state).bytes();
        const auto shortest_frame = [&](size_t buffer) {
            return 3 * buffer * uint64_t(bytes) / max_bytes;
        };
        if (frame_length < shortest_frame(small_buffer))
            refuse("in a flowgraph, codebooks of ", bytes,
                   " bytes need a `frame_length` of at least ", shortest_frame(small_buffer),
                   " slots, but it is ", frame_length);
        if (frame_length < 4 * shortest_frame(default_buffer))
            set_max_output_buffer(small_buffer);
    }

    void process(work_span& span) override
    {
        const auto* bits = static_cast<const uint8_t*>(span.inputs[0]);
        if (span.input_items >= d_format.bits)
            return modulate(span, bits);
        if (span.input_items == leftover_bits() && span.input_items > 0) {
            // Pad the last symbol with zeros, so that its bits are not lost.
            std::vector<uint8_t> padded(d_format.bits);
            std::copy_n(bits, span.input_items, padded.begin());
            const size_t given = std::exchange(span.input_items, padded.size());
            modulate(span, padded.data());
            span.input_items = given;
        }
    }

    void modulate(work_span& span, const uint8_t* bits)
    {
        const size_t antennas = span.outputs.size() - 1,
                     frame_length = d_channel.get()->frame_length();
        const output_streams carriers(span.outputs, antennas);
        auto* patterns = static_cast<uint32_t*>(span.outputs[antennas]);

        while (size_t symbols = steps_ahead(span)) {
            const size_t slot = (nitems_written(0) + span.written) % frame_length;
            if (slot == 0) {
                const auto channel = d_channel.get();
                channel->feed_back(d_next_frame, d_state);
                d_book = &d_transmitter->design(d_state);
                watch_points(channel);
                add_tag(span, antennas, codebook_key(),
                        to_pmt(*d_book, {d_next_frame++, channel->seed()}));
            }
            if (slot < d_format.references * d_format.slots) {
                d_transmitter->map_reference(*d_book, carriers + span.written,
                                             patterns + span.written);
                span.written += d_format.slots;
                continue;
            }
            symbols = std::min(symbols, (frame_length - slot) / d_format.slots);
            d_transmitter->map_bits(*d_book, bits + span.read, symbols, carriers + span.written,
                                    patterns + span.written);
            advance(span, symbols);
        }
    }

    /// Warns once if constellation points coincide at the receiver. It checks only the first frames
    /// after each change of the channel model.
    void watch_points(const channel_model::sptr& channel)
    {
        if (d_watch.has_warned())
            return;
        if (channel != d_watched_channel) {
            d_watched_channel = channel;
            d_watch = {};
            d_frames_to_watch = channel->fades() ? coincidence_watch::frames_to_watch : 1;
        }
        if (d_frames_to_watch == 0)
            return;
        d_frames_to_watch--;
        if (const auto warning = d_watch.look(*d_scheme, *d_book, d_state, channel->fades()))
            d_logger->warn("{}", *warning);
    }

    /// Returns the number of input bits that remain, if the input has ended and they are too few
    /// for a symbol. Otherwise it returns 0.
    size_t leftover_bits()
    {
        const size_t left = last_items(*this, 0).value_or(0);
        return left < d_format.bits ? left : 0;
    }

    scheme::sptr d_scheme;
    current_channel d_channel;
    symbol_format d_format;
    uint64_t d_next_frame;
    channel_state d_state;
    std::unique_ptr<transmitter> d_transmitter;
    const codebook* d_book = nullptr;
    coincidence_watch d_watch;
    channel_model::sptr d_watched_channel;
    size_t d_frames_to_watch = 0;
};

} // namespace

modulator::sptr modulator::make(scheme::sptr scheme, channel_model::sptr channel,
                                int64_t first_frame)
{
    symbols_per_frame(*checked_object("scheme", scheme), *checked_object("channel", channel));
    return gnuradio::make_block_sptr<modulator_impl>(
        scheme, channel, checked_count("first_frame", first_frame, 0, limits::counter));
}

} // namespace gr::ris
