#include "bindings.h"

#include "schemes/custom.h"

namespace gr::ris {
namespace {

/// Wraps the user's `design` so that it takes the GIL, which lets any thread call it.
custom_scheme::designer designer_of(const py::function& design)
{
    return [shared = shared_with_threads(design)](const channel_state& state) {
        const py::gil_scoped_acquire locked;
        // Pass a copy, since the user may keep it.
        const py::object book = (*shared)(channel_state(state));
        if (!py::isinstance<codebook>(book))
            refuse("`design` must return a ris.codebook, but returned ",
                   std::string(py::repr(py::type::of(book))));
        return book.cast<codebook>();
    };
}

} // namespace

void bind_custom_scheme(py::module_& module)
{
    const custom_options defaults;
    // dynamic_attr lets Python code attach a `parameters` attribute to the scheme.
    py::class_<custom_scheme, scheme, custom_scheme::sptr>(module, "custom_scheme",
                                                           py::dynamic_attr(), R"(
A scheme that you define with a Python function. The detector chooses the nearest symbol.

design: takes a frame's `channel_state` and returns a `codebook` whose probes are the symbols.
    Label k is sent as probe k. The function must depend only on the state, because several
    threads call it, for frames in any order. If the surface has discrete states, each
    coefficient is quantised to the nearest one.
bits: the bits per symbol.
index_bits: how many leading bits count towards `index_ber`. The default is all of them.
slots: the slots per symbol. Each symbol is that many consecutive probes.)")
        .def(py::init([](const surface& surface, py::function design, whole bits,
                         std::optional<whole> index_bits, whole slots, whole transmitters,
                         whole receivers, std::string name) {
                 return custom_scheme::make(surface, designer_of(design),
                                            {name, bits, std::optional<int64_t>(index_bits), slots,
                                             transmitters, receivers});
             }),
             "surface"_a, "design"_a, py::kw_only(), "bits"_a, "index_bits"_a = defaults.index_bits,
             "slots"_a = defaults.slots, "transmitters"_a = defaults.transmitters,
             "receivers"_a = defaults.receivers, "name"_a = defaults.name);
}

} // namespace gr::ris
