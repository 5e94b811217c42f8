#include <gnuradio/ris/packet_receiver.h>

#include "blocks/failures.h"
#include "blocks/ports.h"
#include "link/link_receiver.h"

#include <utility>

namespace gr::ris {
namespace {

constexpr size_t packets_before_warning = 8;

class packet_receiver_impl : public packet_receiver
{
public:
    explicit packet_receiver_impl(const packet_format& format)
        : gr::block("packet_receiver", antenna_ports(format.scheme()->shape().receivers),
                    gr::io_signature::make(0, 0, 0)),
          d_format(format)
    {
        for (const auto& port : {d_out, d_rejected, d_csi, d_symbols})
            message_port_register_out(port);
        reset();
    }

    bool start() override
    {
        // After a restart with new buffers, the samples that are still stored belong to a burst
        // that was cut off. A sounding among them would give an outdated or wrong channel estimate.
        if (nitems_read(0) == 0 && std::exchange(d_has_samples, false))
            reset();
        return true;
    }

    /// The block leaves one sample unconsumed until its input ends. That makes the scheduler call
    /// it once more at the end, so that it can flush the last burst.
    void forecast(int, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); port++)
            required[port] = last_items(*this, port) ? 1 : 2;
    }

    int general_work(int, gr_vector_int& items, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        return guarded(*this, *d_logger, [&] {
            const size_t count = *std::min_element(items.begin(), items.end());
            bool ends = false;
            for (size_t port = 0; port < inputs.size(); port++)
                ends |= last_items(*this, port) == count;
            d_has_samples = true;
            d_link->push({inputs, inputs.size()}, count - !ends);
            consume_each(count - !ends);
            if (ends)
                d_link->finish();
            return ends ? WORK_DONE : 0;
        });
    }

private:
    void reset()
    {
        d_link.emplace(
            d_format,
            link_receiver::callbacks{
                [this](const auto& report, const auto& payload) { deliver(report, payload); },
                [this](const auto& channel) { message_port_pub(d_csi, to_pmt(channel)); },
                [this](const auto& symbols) { show(symbols); }});
    }

    void deliver(const packet_report& report, const bytes& payload)
    {
        // Warn only after several packets with coinciding points. In a single packet they may seem
        // to coincide by chance, and a transmitter with feedback will try another codebook.
        d_coinciding = report.points_coincide ? d_coinciding + 1 : report.crc_ok ? 0 : d_coinciding;
        if (d_coinciding == packets_before_warning && !std::exchange(d_has_warned, true))
            d_logger->warn("{}", coincidence_advice(d_format));
        const auto metadata = to_pmt(report);
        message_port_pub(report.crc_ok ? d_out : d_rejected,
                         pmt::cons(metadata, pmt::init_u8vector(payload.size(), payload)));
        message_port_pub(d_csi, metadata);
    }

    void show(const burst_symbols& symbols)
    {
        if (!pmt::is_null(message_subscribers(d_symbols)))
            message_port_pub(d_symbols, to_pmt(symbols));
    }

    const pmt::pmt_t d_out = pmt::intern("out"), d_rejected = pmt::intern("rejected"),
                     d_csi = pmt::intern("csi"), d_symbols = pmt::intern("symbols");
    packet_format d_format;
    std::optional<link_receiver> d_link;
    bool d_has_samples = false, d_has_warned = false;
    /// The number of packets with coinciding points since the last good packet.
    size_t d_coinciding = 0;
};

} // namespace

packet_receiver::sptr packet_receiver::make(const packet_format& format)
{
    return gnuradio::make_block_sptr<packet_receiver_impl>(format);
}

} // namespace gr::ris
