#include "bindings.h"

#include <gnuradio/ris/channel_emulator.h>
#include <gnuradio/ris/detector.h>
#include <gnuradio/ris/modulator.h>

#include "blocks/failures.h"

namespace gr::ris {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_blocks(py::module_& module)
{
    block_class<modulator>(module, "modulator")
        .def(py::init(&modulator::make), "scheme"_a, "channel"_a, py::kw_only(),
             "first_frame"_a = 0);

    block_class<detector>(module, "detector")
        .def(py::init(&detector::make), "scheme"_a, "soft"_a = false);

    block_class<channel_emulator>(module, "channel_emulator", R"(
The air between a modulator and a detector: y = R[pattern] x + noise.

Inputs: one complex carrier a transmitter, then the pattern stream with its `ris_codebook` tags.
Outputs: one complex stream a receiver. The first has a `ris_csi` tag wherever the channel, the
codebook or the SNR changes.

`snr_db` is 1/N0 for a unit-energy carrier, before the surface's gain; infinity switches the noise
off. The stream starts at frame number `first_frame` of `channel`.)")
        .def(py::init(&channel_emulator::make), "channel"_a, "snr_db"_a, py::kw_only(),
             "first_frame"_a = 0)
        .def("snr_db", &channel_emulator::snr_db)
        .def("set_snr_db", &channel_emulator::set_snr_db, "snr_db"_a,
             "Changes the SNR, also while the flowgraph runs.");

    module.def("raise_failure", &raise_failure, "aliases"_a);
}

} // namespace gr::ris
