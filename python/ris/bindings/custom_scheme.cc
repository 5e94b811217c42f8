#include "bindings.h"

#include "schemes/custom.h"

namespace gr::ris {
namespace {

/// Wraps the user's `design`, so that any thread may call it.
custom_scheme::designer designer_of(const py::function& design)
{
    return [shared = shared_with_threads(design)](const channel_state& state) {
        const py::gil_scoped_acquire locked;
        const py::object book =
            (*shared)(channel_state(state)); // A copy, since the user may keep it.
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
    // The class takes attributes, so that a scheme's description can give it its `parameters`.
    py::class_<custom_scheme, scheme, custom_scheme::sptr>(module, "custom_scheme",
                                                           py::dynamic_attr(), R"(
A scheme of your own. `design` takes a frame's `channel_state` and returns a `codebook`, whose probes
are the symbols: the label k, of `bits` bits, sends probe k. With several `slots` a symbol, it sends
that many probes in a row. The detector takes the nearest symbol.

`design` must depend on the state alone: several threads call it, for frames in any order. On a
surface with few states, each coefficient becomes the nearest state.

index_bits: the leading bits that count towards `index_ber`; all when left out.)")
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
