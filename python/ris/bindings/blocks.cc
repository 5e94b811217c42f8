#include "bindings.h"

#include <gnuradio/ris/channel_emulator.h>
#include <gnuradio/ris/detector.h>
#include <gnuradio/ris/modulator.h>

#include "blocks/failures.h"
#include "blocks/trial_ends.h"

namespace gr::ris {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <class Block>
std::shared_ptr<Block> make_trial_end(std::shared_ptr<trial> trial, uint64_t first, size_t frames)
{
    return gnuradio::make_block_sptr<Block>(trial, first, frames);
}

void bind_blocks(py::module_& module)
{
    const char* set_channel_doc =
        "Takes another channel model of the same sizes and frame length, from the next frame on.";
    block_class<modulator>(module, "modulator")
        .def(py::init([](scheme::sptr scheme, channel_model::sptr channel, whole first_frame) {
                 return modulator::make(scheme, channel, first_frame);
             }),
             "scheme"_a, "channel"_a, py::kw_only(), "first_frame"_a = 0)
        .def("set_channel", &modulator::set_channel, "channel"_a, set_channel_doc);

    block_class<detector>(module, "detector")
        .def(py::init(&detector::make), "scheme"_a, "soft"_a = false);

    block_class<channel_emulator>(module, "channel_emulator", R"(
The air between a modulator and a detector: y = R[pattern] x + noise.

Inputs: one complex carrier a transmitter, then the pattern stream with its `ris_codebook` tags.
Outputs: one complex stream a receiver. The first has a `ris_csi` tag wherever the channel, the
codebook or the SNR changes.

`snr_db` is 1/N0 for a unit-energy carrier, before the surface's gain; infinity switches the noise
off. For a channel with real path loss, give the transmitted `power_dbm` and each receiver's
`noise_dbm` instead: the SNR is their difference.)")
        .def(py::init(&channel_emulator::make), "channel"_a, "snr_db"_a)
        .def(py::init([](channel_model::sptr channel, double power_dbm, double noise_dbm) {
                 return channel_emulator::make(channel, power_dbm - noise_dbm);
             }),
             "channel"_a, py::kw_only(), "power_dbm"_a, "noise_dbm"_a)
        .def("snr_db", &channel_emulator::snr_db)
        .def("set_snr_db", &channel_emulator::set_snr_db, "snr_db"_a,
             "Changes the SNR, also while the flowgraph runs.")
        .def("set_channel", &channel_emulator::set_channel, "channel"_a, set_channel_doc);

    block_class<trial_source>(module, "trial_source").def(py::init(&make_trial_end<trial_source>));
    block_class<trial_sink>(module, "trial_sink")
        .def(py::init(&make_trial_end<trial_sink>))
        .def_property_readonly("complete", &trial_sink::complete)
        .def_property_readonly("counts", [](const trial_sink& self) {
            return new_array({2, self.counts().size() / 2}, self.counts().data());
        });

    module.def("raise_failure", &raise_failure, "aliases"_a);
}

} // namespace gr::ris
