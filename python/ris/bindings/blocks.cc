#include "bindings.h"

#include <gnuradio/ris/channel_emulator.h>
#include <gnuradio/ris/detector.h>
#include <gnuradio/ris/modulator.h>
#include <gnuradio/ris/packet_receiver.h>
#include <gnuradio/ris/packet_transmitter.h>

#include "blocks/trial_blocks.h"

namespace gr::ris {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <class Block>
std::shared_ptr<Block> make_trial_block(std::shared_ptr<trial> trial, uint64_t first, size_t frames)
{
    return gnuradio::make_block_sptr<Block>(trial, first, frames);
}

void bind_blocks(py::module_& module)
{
    const char* set_channel_doc =
        "Takes another channel model of the same sizes and frame length, from the next frame on.";
    block_class<modulator>(module, "modulator", R"(
Maps bits to carriers and surface patterns, for any `scheme`.

Input: unpacked bits, one in each byte. If the input ends within a symbol, zeros fill that symbol.
Outputs: one complex carrier for each transmit antenna, and then the pattern index as int32. Each
has one item in each slot.

The block designs each frame's codebook from the feedback of `channel`, and sends it as a
`ris_codebook` tag on the pattern stream. The stream starts at frame `first_frame` of the channel.)")
        .def(py::init([](scheme::sptr scheme, channel_model::sptr channel, whole first_frame) {
                 return modulator::make(scheme, channel, first_frame);
             }),
             "scheme"_a, "channel"_a, py::kw_only(), "first_frame"_a = 0)
        .def("set_channel", &modulator::set_channel, "channel"_a, set_channel_doc);

    block_class<detector>(module, "detector", R"(
Recovers bits from received samples, for any `scheme`.

Inputs: one complex stream for each receive antenna, with one sample in each slot. The first stream
carries the `ris_csi` tags.
Output: unpacked bits or, when `soft`, one float max-log LLR for each bit, which is positive for 1.)")
        .def(py::init(&detector::make), "scheme"_a, "soft"_a = false);

    block_class<channel_emulator>(module, "channel_emulator", R"(
The air between a modulator and a detector: y = R[pattern] x + noise.

Inputs: one complex carrier a transmitter, then the pattern stream with its `ris_codebook` tags.
Outputs: one complex stream a receiver. The first has a `ris_csi` tag wherever the channel, the
codebook or the SNR changes.

`snr_db` is 1/N0 for a unit-energy carrier, before the surface's gain; infinity switches the noise
off. For a channel with real path loss, give the transmitted `power_dbm` and each receiver's
`noise_dbm` instead: the SNR is their difference.

With several `samples_per_symbol`, the carriers and the outputs have that many items for each pattern,
and the SNR is that of a slot's mean. The surface starts to switch `lag` slots after the carrier's edge,
and takes `settling` slots to do it. The message port `done` paces a packet transmitter.)")
        .def(py::init([](channel_model::sptr channel, std::optional<double> snr_db,
                         std::optional<double> power_dbm, std::optional<double> noise_dbm,
                         whole samples_per_symbol, double settling, double lag) {
                 if (snr_db ? power_dbm || noise_dbm : !power_dbm || !noise_dbm)
                     refuse("give either `snr_db`, or both `power_dbm` and `noise_dbm`");
                 return channel_emulator::make(channel, snr_db ? *snr_db : *power_dbm - *noise_dbm,
                                               {samples_per_symbol, settling, lag});
             }),
             "channel"_a, "snr_db"_a = py::none(), py::kw_only(), "power_dbm"_a = py::none(),
             "noise_dbm"_a = py::none(), "samples_per_symbol"_a = 1, "settling"_a = 0, "lag"_a = 0)
        .def("snr_db", &channel_emulator::snr_db)
        .def("set_snr_db", &channel_emulator::set_snr_db, "snr_db"_a,
             "Changes the SNR, also while the flowgraph runs.")
        .def("set_channel", &channel_emulator::set_channel, "channel"_a, set_channel_doc);

    block_class<trial_source>(module, "trial_source")
        .def(py::init(&make_trial_block<trial_source>));
    block_class<trial_sink>(module, "trial_sink")
        .def(py::init(&make_trial_block<trial_sink>))
        .def_property_readonly("complete", &trial_sink::complete)
        .def_property_readonly("counts", [](const trial_sink& self) {
            return new_array({2, self.counts().size() / 2}, self.counts().data());
        });

    const transmitter_options defaults;
    block_class<packet_transmitter>(module, "packet_transmitter", R"(
Sends PDUs as bursts with any scheme, and learns the channel from feedback alone.

Outputs: one complex carrier an antenna at the sample rate, then one pattern index a slot.
Messages: PDUs come `in`; the receiver's `csi` and the emulator's `done` go to the ports of those names;
`status` gives each PDU's metadata back with "delivered", true if the receiver confirmed it in time.
A message that cannot be used, such as a PDU that is too long, is dropped. Its `status` then also has
the "port" that it came to, and the "reason".

fec: "convolutional" or "none".
sounding_interval: slots between soundings, which also follow a drop in quality. None never sounds.
refresh_groups: how many groups such a timed sounding covers; all when left out.
feedback_timeout: slots after which feedback counts as lost; left out, what buffers need.)")
        .def(
            py::init([](const packet_format& format, std::string fec,
                        std::optional<whole> sounding_interval, std::optional<whole> refresh_groups,
                        std::optional<whole> feedback_timeout) {
                using count = std::optional<int64_t>;
                return packet_transmitter::make(format,
                                                {fec, count(sounding_interval),
                                                 count(refresh_groups), count(feedback_timeout)});
            }),
            "format"_a, py::kw_only(), "fec"_a = defaults.fec,
            "sounding_interval"_a = defaults.sounding_interval, "refresh_groups"_a = py::none(),
            "feedback_timeout"_a = py::none());

    block_class<packet_receiver>(module, "packet_receiver", R"(
Finds and decodes bursts in one complex stream an antenna. It reads no tags.

Messages: whole packets come `out` as PDUs, and damaged ones as `rejected`. Their metadata has number,
crc_ok, snr_db, evm, rssi_db, frequency_offset, clock_offset_ppm, first_sample and samples. `csi` goes
back to the transmitter.)")
        .def(py::init(&packet_receiver::make), "format"_a);
}

} // namespace gr::ris
