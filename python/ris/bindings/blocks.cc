#include "bindings.h"
#include "given.h"

#include <gnuradio/ris/channel_emulator.h>
#include <gnuradio/ris/detector.h>
#include <gnuradio/ris/modulator.h>
#include <gnuradio/ris/packet_receiver.h>
#include <gnuradio/ris/packet_transmitter.h>

#include "blocks/mailbox.h"
#include "blocks/trial_blocks.h"

namespace gr::ris {

template <class Block>
std::shared_ptr<Block> make_trial_block(std::shared_ptr<trial> trial, uint64_t first, size_t frames)
{
    return gnuradio::make_block_sptr<Block>(trial, first, frames);
}

void bind_blocks(py::module_& module)
{
    const char* set_channel_doc =
        "Replaces the channel model from the next frame on. The new model must have the same "
        "numbers of antennas and elements, and the same frame length.";
    block_class<modulator>(module, "modulator", R"(
Maps bits to carriers and surface patterns, for any `scheme`.

Input: unpacked bits, one per byte. If the input ends within a symbol, that symbol is padded
    with zeros.
Outputs: one complex carrier per transmit antenna, followed by the pattern index as int32. Each
    output has one item per slot.

The block designs each frame's codebook from the CSI that `channel` feeds back, and attaches it
to the pattern stream as a `ris_codebook` tag. The stream starts at frame `first_frame` of the
channel.)")
        .def(py::init([](given<scheme> scheme, given<channel_model> channel, whole first_frame) {
                 return modulator::make(scheme.used_by("a modulator", sending_methods),
                                        channel.used_by("a modulator", feedback_methods),
                                        first_frame);
             }),
             "scheme"_a, "channel"_a, py::kw_only(), "first_frame"_a = 0)
        .def(
            "set_channel",
            [](modulator& self, given<channel_model> channel) {
                self.set_channel(channel.used_by("a modulator", feedback_methods));
            },
            "channel"_a, set_channel_doc);

    block_class<detector>(module, "detector", R"(
Recovers bits from received samples, for any `scheme`.

Inputs: one complex stream per receive antenna, with one sample per slot. The first stream
    carries the `ris_csi` tags.
Output: unpacked bits or, when `soft` is set, one float max-log LLR per bit. A positive LLR
    means 1.)")
        .def(py::init([](given<scheme> scheme, bool soft) {
                 return detector::make(scheme.used_by("a detector", {"detect"}), soft);
             }),
             "scheme"_a, "soft"_a = false);

    block_class<channel_emulator>(module, "channel_emulator", R"(
Simulates the channel between a modulator and a detector: y = R[pattern] x + noise, where x
holds the transmitted carriers and R[pattern] is the channel matrix under one surface pattern.

Inputs: one complex carrier per transmit antenna, followed by the pattern stream with its
    `ris_codebook` tags.
Outputs: one complex stream per receive antenna. The first carries a `ris_csi` tag wherever the
    channel, the codebook or the SNR changes.
Messages: `done` reports each burst that has passed through the block. Connect it to a packet
    transmitter's `done` port, for flow control.

snr_db: 1/N0 in dB for a unit-energy carrier, before the surface's gain. N0 is the noise power
    after averaging over one slot. Infinity switches the noise off.
power_dbm, noise_dbm: the transmit power and each receiver's noise power, for a channel with
    real path loss. Give both instead of `snr_db`, which is then their difference.
samples_per_symbol: samples per slot on the carriers and the outputs. The pattern stream always
    has one item per slot.
lag: the delay from the start of a slot until the surface begins to switch, in slots.
settling: the time that the surface takes to switch, in slots.
sample_rate: samples per second. If it is given, the block applies the channel's frequency response,
    aligned so that the earliest path has no delay. It is required for a channel with a delay
    spread.
pilots: the number of pilots from which each probe is estimated. The CSI in the `ris_csi` tags then
    has noise of power N0 / pilots. By default, the CSI is exact.)")
        .def(py::init([](given<channel_model> channel, std::optional<double> snr_db,
                         std::optional<double> power_dbm, std::optional<double> noise_dbm,
                         whole samples_per_symbol, double settling, double lag,
                         std::optional<double> sample_rate, std::optional<whole> pilots) {
                 if (snr_db ? power_dbm || noise_dbm : !power_dbm || !noise_dbm)
                     refuse("give either `snr_db`, or both `power_dbm` and `noise_dbm`");
                 return channel_emulator::make(channel.used_by("an emulator", propagation_methods),
                                               snr_db ? *snr_db : *power_dbm - *noise_dbm,
                                               {samples_per_symbol, settling, lag, sample_rate,
                                                std::optional<int64_t>(pilots)});
             }),
             "channel"_a, "snr_db"_a = py::none(), py::kw_only(), "power_dbm"_a = py::none(),
             "noise_dbm"_a = py::none(), "samples_per_symbol"_a = 1, "settling"_a = 0, "lag"_a = 0,
             "sample_rate"_a = py::none(), "pilots"_a = py::none())
        .def("snr_db", &channel_emulator::snr_db, "Returns the SNR, 1/N0, in dB.")
        .def("set_snr_db", &channel_emulator::set_snr_db, "snr_db"_a,
             "Changes the SNR, given in dB. It is safe to call while the flowgraph runs.")
        .def(
            "set_channel",
            [](channel_emulator& self, given<channel_model> channel) {
                const auto model = channel.used_by("an emulator", propagation_methods);
                unlocked([&] { self.set_channel(model); });
            },
            "channel"_a, set_channel_doc);

    block_class<mailbox>(module, "mailbox")
        .def(py::init(&gnuradio::make_block_sptr<mailbox, const std::vector<std::string>&>),
             "ports"_a)
        .def("take", &mailbox::take, "port"_a);

    block_class<trial_source>(module, "trial_source")
        .def(py::init(&make_trial_block<trial_source>));
    block_class<trial_sink>(module, "trial_sink")
        .def(py::init(&make_trial_block<trial_sink>))
        .def_property_readonly("complete", &trial_sink::complete)
        .def_property_readonly("counts", [](const trial_sink& self) {
            const auto* counts = reinterpret_cast<const uint32_t*>(self.counts().data());
            return py::object(new_array({self.counts().size(), 3}, counts).attr("T"));
        });

    const transmitter_options defaults;
    block_class<packet_transmitter>(module, "packet_transmitter", R"(
Sends PDUs as bursts, with any scheme. The block gets its CSI only from the receiver's feedback.

Outputs: one complex carrier per transmit antenna at the sample rate, followed by one pattern
    index per slot.
Messages: send PDUs to `in`, and connect the receiver's `csi` and the emulator's `done` to the
    ports of the same names. `status` returns each PDU's metadata with the key "delivered",
    which is true if the receiver acknowledged the packet in time. An unusable message, such as
    a PDU that is too long, is dropped, and its status also has the keys "port" and "reason".
    `ready` requests a PDU whenever the block is able to send but its queue is empty.

fec: "convolutional" or "none".
sounding_interval: slots between periodic channel soundings. A drop in link quality also
    triggers a sounding. With None, the block never sounds the channel.
refresh_groups: how many groups a periodic sounding measures. The default is all of them.
feedback_timeout: slots after which feedback counts as lost. The default covers a flowgraph's
    buffering delay.)")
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
Detects, synchronises and decodes bursts.

Inputs: one complex stream per receive antenna, at the sample rate. No tags are needed.
Messages: packets that pass the CRC are published as PDUs on `out`, and those that fail it on
    `rejected`. `csi` publishes the feedback for the transmitter.

A packet's metadata has the keys number, crc_ok, snr_db, evm (an RMS ratio), rssi_db,
frequency_offset (the CFO in cycles per slot), clock_offset_ppm, first_sample and samples.)")
        .def(py::init(&packet_receiver::make), "format"_a);
}

} // namespace gr::ris
