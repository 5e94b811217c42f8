#include <gnuradio/ris/detector.h>

#include "blocks/ports.h"
#include "blocks/stream_block.h"
#include "blocks/tags.h"
#include "schemes/transceiver.h"

namespace gr::ris {
namespace {

class detector_impl : public detector, public stream_block
{
public:
    detector_impl(scheme::sptr scheme, bool soft)
        : gr::block(scheme->name() + "_detector", antenna_ports(scheme->shape().receivers),
                    gr::io_signature::make(1, 1, soft ? sizeof(float) : sizeof(uint8_t))),
          stream_block(scheme->format().slots, scheme->format().bits, csi_key()), d_scheme(scheme),
          d_format(scheme->format()), d_soft(soft)
    {
        // Make the output buffer hold the bits of a full input buffer. Otherwise the scheduler
        // calls the block with small pieces.
        set_min_output_buffer(0, 65536 * d_format.bits / d_format.slots);
    }

    bool start() override
    {
        // GNU Radio records the allocated size as the buffer's maximum, and would shrink the buffer
        // on a restart.
        if (max_output_buffer(0) >= min_output_buffer(0))
            set_max_output_buffer(0, -1);
        // Reset on a fresh stream. A blind detector treats a stream without tags as one long frame.
        if (nitems_read(0) == 0) {
            d_receiver = d_scheme->make_receiver();
            d_has_csi = d_receiver->blind();
            d_references = d_format.references;
            d_frame.assign(d_receiver->takes_whole_frames() ? d_scheme->shape().receivers : 0, {});
            d_owed.clear();
            d_tag_delay = 0;
        }
        return stream_block::start();
    }

    void forecast(int output_items, gr_vector_int& required) override
    {
        stream_block::forecast(output_items, required);
        if (!d_owed.empty() || holds_last_frame())
            std::fill(required.begin(), required.end(), 0);
    }

private:
    void process(work_span& span) override
    {
        const input_streams received(span.inputs, span.inputs.size());
        if (holds_last_frame())
            detect_frame();
        write_owed(span);
        while (const size_t symbols = steps_ahead(span)) {
            while (const auto value = take_own_tag(span)) {
                detect_frame();
                apply_csi_tag(value);
            }
            if (!d_has_csi)
                refuse("the detector's first sample has no ris_csi tag: feed it from a channel "
                       "emulator, through blocks that keep tags");

            if (d_references > 0) {
                d_receiver->read_reference(received + span.read);
                d_references--;
                span.read += d_format.slots;
            } else if (d_frame.empty()) {
                detect(received + span.read, symbols, output_of(span));
                advance(span, symbols);
            } else {
                add_to_frame(span, received + span.read, symbols);
            }
            write_owed(span);
        }
    }

    size_t item_size() const { return d_soft ? sizeof(float) : sizeof(uint8_t); }

    uint8_t* output_of(const work_span& span) const
    {
        return static_cast<uint8_t*>(span.outputs[0]) + span.written * item_size();
    }

    void detect(const input_streams& received, size_t symbols, uint8_t* out)
    {
        if (d_soft)
            d_receiver->llrs(received, symbols, reinterpret_cast<float*>(out));
        else
            d_receiver->decide_bits(received, symbols, out);
    }

    /// Buffers symbols until their frame is complete, without writing any bits. Their tags are
    /// placed where their bits will later be written.
    void add_to_frame(work_span& span, const input_streams& received, size_t symbols)
    {
        const size_t slots = symbols * d_format.slots, bits = symbols * d_format.bits;
        check_whole_frame(d_frame[0].size() + slots, d_scheme->shape());
        for (size_t r = 0; r < d_frame.size(); r++)
            d_frame[r].insert(d_frame[r].end(), received[r], received[r] + slots);
        advance(span, symbols);
        span.written -= bits;
        d_tag_delay += bits;
    }

    /// Returns whether the input has ended while a frame is still buffered. No further tag will
    /// then arrive to trigger that frame's detection.
    bool holds_last_frame() const
    {
        for (size_t port = 0; port < d_frame.size() && !d_frame[0].empty(); port++)
            if (const auto left = last_items(*this, port); left && *left < d_format.slots)
                return true;
        return false;
    }

    void detect_frame()
    {
        if (d_frame.empty() || d_frame[0].empty())
            return;
        std::vector<const cfloat*> antennas;
        for (const auto& samples : d_frame)
            antennas.push_back(samples.data());
        const size_t symbols = d_frame[0].size() / d_format.slots;
        std::vector<uint8_t> items(symbols * d_format.bits * item_size());
        detect({antennas, antennas.size()}, symbols, items.data());
        d_owed.insert(d_owed.end(), items.begin(), items.end());
        for (auto& samples : d_frame)
            samples.clear();
    }

    void write_owed(work_span& span)
    {
        const size_t items =
            std::min(d_owed.size() / item_size(), span.output_items - span.written);
        const auto end = d_owed.begin() + items * item_size();
        std::copy(d_owed.begin(), end, output_of(span));
        d_owed.erase(d_owed.begin(), end);
        span.written += items;
        d_tag_delay -= items;
    }

    void apply_csi_tag(const pmt::pmt_t& value)
    {
        from_pmt(value, d_csi);
        d_receiver->set_csi(d_csi);
        d_has_csi = true;
        if (d_csi.slot == 0)
            d_references = d_format.references;
    }

    scheme::sptr d_scheme;
    symbol_format d_format;
    bool d_soft;
    std::unique_ptr<receiver> d_receiver;
    csi d_csi;
    bool d_has_csi = false;
    size_t d_references = 0;
    /// Each antenna's samples since the latest CSI tag. It is used only for a detector that takes
    /// whole frames.
    std::vector<std::vector<cfloat>> d_frame;
    std::deque<uint8_t> d_owed; ///< The output of detected frames that is not yet written.
};

} // namespace

detector::sptr detector::make(scheme::sptr scheme, bool soft)
{
    return gnuradio::make_block_sptr<detector_impl>(checked_object("scheme", scheme), soft);
}

} // namespace gr::ris
