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
        }
        return stream_block::start();
    }

private:
    void process(work_span& span) override
    {
        const input_streams received(span.inputs, span.inputs.size());
        while (const size_t symbols = steps_ahead(span)) {
            while (const auto value = take_own_tag(span))
                apply_csi_tag(value);
            if (!d_has_csi)
                refuse("the detector's first sample has no ris_csi tag: feed it from a channel "
                       "emulator, through blocks that keep tags");

            if (d_references > 0) {
                d_receiver->read_reference(received + span.read);
                d_references--;
                span.read += d_format.slots;
                continue;
            }
            if (d_soft)
                d_receiver->llrs(received + span.read, symbols,
                                 static_cast<float*>(span.outputs[0]) + span.written);
            else
                d_receiver->decide_bits(received + span.read, symbols,
                                        static_cast<uint8_t*>(span.outputs[0]) + span.written);
            advance(span, symbols);
        }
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
};

} // namespace

detector::sptr detector::make(scheme::sptr scheme, bool soft)
{
    return gnuradio::make_block_sptr<detector_impl>(checked_object("scheme", scheme), soft);
}

} // namespace gr::ris
