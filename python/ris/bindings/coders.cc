// Runs gr-fec's encoders and decoders on NumPy arrays, which gr-fec's own bindings cannot do.
#include "bindings.h"

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

#include <volk/volk_alloc.hh>

namespace gr::ris {
namespace {

/// Passes each row of `blocks`, as raw bytes, through the coder. `item_size` is the size of one
/// input item in bytes.
template <class Coder>
array<uint8_t> run_coder(Coder& coder, const array<uint8_t>& blocks, size_t item_size)
{
    const size_t count = blocks.shape(0), in_bytes = blocks.shape(1);
    const size_t out_bytes = coder.get_output_size();
    if (in_bytes != coder.get_input_size() * item_size)
        refuse("the coder takes blocks of ", coder.get_input_size(), " items");
    auto results = new_array<uint8_t>({count, out_bytes});
    const uint8_t* from = blocks.data();
    uint8_t* to = results.mutable_data();
    unlocked([&] {
        // Some coders need aligned buffers, and touch a few bytes beyond their ends.
        volk::vector<uint8_t> in(in_bytes + 64), out(out_bytes + 64);
        for (size_t k = 0; k < count; k++) {
            std::copy_n(from + k * in_bytes, in_bytes, in.data());
            coder.generic_work(in.data(), out.data());
            std::copy_n(out.data(), out_bytes, to + k * out_bytes);
        }
    });
    return results;
}

} // namespace

void bind_coders(py::module_& module)
{
    module.def("run_encoder", [](const py::object& encoder, const array<uint8_t>& blocks) {
        return run_coder(encoder.cast<fec::generic_encoder&>(), blocks, 1);
    });
    module.def("run_decoder", [](const py::object& given, const array<uint8_t>& blocks) {
        auto& decoder = given.cast<fec::generic_decoder&>();
        return run_coder(decoder, blocks, decoder.get_input_item_size());
    });
}

} // namespace gr::ris
