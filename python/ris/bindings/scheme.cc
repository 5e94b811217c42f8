// Binds `scheme`, the base class of all schemes. Its methods work on NumPy arrays.
#include "bindings.h"
#include "patterns.h"

#include "schemes/coincidence.h"
#include "schemes/transceiver.h"

#include <map>

namespace gr::ris {
namespace {

/// Converts a number of data symbols to the frame length in slots, including reference symbols.
size_t frame_length(const scheme& scheme, whole symbols)
{
    const auto format = scheme.format();
    const size_t max_symbols = limits::frame_length / format.slots - format.references;
    return (checked_count("frame_length", symbols, 1, max_symbols) + format.references) *
           format.slots;
}

codebook design(const scheme& scheme, const channel_state& state)
{
    auto given = state.shape;
    // A user's array does not say whether it describes a surface or mirrors.
    given.mirrors = scheme.shape().mirrors;
    check_same_shape(scheme.shape(), given, "scheme");
    return unlocked([&] { return scheme.make_transmitter()->design(state); });
}

/// Returns this scheme's `coincidence_watch`, which warns if two symbols arrive as the same point.
/// The same object is returned for as long as the scheme exists. The caller must hold the GIL.
coincidence_watch& watch_of(const scheme::sptr& scheme)
{
    static std::map<std::weak_ptr<ris::scheme>, coincidence_watch, std::owner_less<>> watches;
    if (!watches.count(scheme))
        for (auto each = watches.begin(); each != watches.end();)
            each = each->first.expired() ? watches.erase(each) : std::next(each);
    return watches[scheme];
}

codebook watched_design(const scheme::sptr& scheme, const channel_state& state)
{
    auto book = design(*checked_object("scheme", scheme), state);
    // Pass `fades` as true, since the state may be one draw of a fading channel.
    if (const auto warning = watch_of(scheme).look(*scheme, book, state, true))
        warn(*warning);
    return book;
}

py::tuple modulate(const scheme& scheme, const codebook& book, const array<double>& values)
{
    const auto format = scheme.format();
    const auto [transmitters, receivers, elements, mirrors] = scheme.shape();
    if (book.transmitters() != transmitters || book.elements() != (mirrors ? 0 : elements))
        refuse("`codebook` was not designed by this scheme");
    const auto bits = whole_numbers<uint8_t>("bits", values, 2);
    if (bits.size() % format.bits != 0)
        refuse("`bits` must fill symbols of ", format.bits, " bits, but has ", bits.size());

    const size_t symbols = bits.size() / format.bits;
    const size_t slots = (format.references + symbols) * format.slots;
    auto carriers = new_array<cfloat>({transmitters, slots});
    auto patterns = new_array<uint32_t>({slots});
    const output_streams out(carriers.mutable_data(), transmitters, slots);
    const auto transmit = scheme.make_transmitter();
    transmit->check(book);
    size_t slot = 0;
    for (; slot < format.references * format.slots; slot += format.slots)
        transmit->map_reference(book, out + slot, patterns.mutable_data() + slot);
    transmit->map_bits(book, bits.data(), symbols, out + slot, patterns.mutable_data() + slot);
    if (slots > 0 && *std::max_element(patterns.data(), patterns.data() + slots) >= book.patterns())
        refuse("`codebook` has too few patterns for this scheme");
    return py::make_tuple(carriers, patterns.view("int32"));
}

py::array detect(const scheme& scheme, const csi* given_csi, const array<cfloat>& received,
                 bool soft)
{
    const auto format = scheme.format();
    const size_t receivers = scheme.shape().receivers;
    const size_t slots = row_length("received", received, receivers);
    if (slots % format.slots != 0)
        refuse("`received` must fill symbols of ", format.slots, " slots, but has ", slots);

    const input_streams in(received.data(), receivers, slots);
    const auto receive = scheme.make_receiver();
    if (given_csi || !receive->blind())
        receive->set_csi(*checked_object("csi", given_csi));
    size_t slot = 0;
    for (; slot < std::min(slots, format.references * format.slots); slot += format.slots)
        receive->read_reference(in + slot);

    const size_t symbols = (slots - slot) / format.slots;
    py::array out = soft ? py::array(new_array<float>({symbols * format.bits}))
                         : py::array(new_array<uint8_t>({symbols * format.bits}));
    void* data = out.mutable_data();
    unlocked([&] {
        if (soft)
            receive->llrs(in + slot, symbols, static_cast<float*>(data));
        else
            receive->decide_bits(in + slot, symbols, static_cast<uint8_t*>(data));
    });
    return out;
}

} // namespace

void bind_scheme(py::module_& module)
{
    py::class_<scheme, scheme::sptr>(module, "scheme",
                                     "A modulation scheme: how to design a codebook from CSI, map "
                                     "bits to slots, and detect them.")
        .def_property_readonly("name", &scheme::name)
        .def_property_readonly("surface", &scheme::its_surface,
                               "The scheme's surface, or None if it uses RF mirrors.")
        .def_property_readonly("transmitters",
                               [](const scheme& self) { return self.shape().transmitters; })
        .def_property_readonly("receivers",
                               [](const scheme& self) { return self.shape().receivers; })
        .def_property_readonly(
            "elements", [](const scheme& self) { return self.shape().elements; },
            "The number of elements, counting V and H separately. With RF mirrors, it is the "
            "number of states per antenna.")
        .def_property_readonly(
            "bits_per_symbol", [](const scheme& self) { return self.format().bits; },
            "Bits per symbol. For a space-time code, a symbol is a whole codeword.")
        .def_property_readonly(
            "index_bits", [](const scheme& self) { return self.format().index_bits; },
            "How many of a symbol's leading bits select a pattern, mirror state or antenna.")
        .def("__str__",
             [](const scheme& self) {
                 return "{}, {}-bit"_s.format(self.name(), self.format().bits);
             })
        .def("frame_length", &frame_length, "symbols"_a,
             "Converts a number of data symbols per frame to the frame length in slots, including "
             "any reference symbols. Channel models take their `frame_length` in slots.")
        .def(
            "design", &watched_design, "state"_a,
            "Returns the codebook for one frame's `channel_state`. It warns, once for each scheme, "
            "if two symbols would arrive as the same point.")
        .def("_design", &design, "state"_a)
        .def("modulate", &modulate, "codebook"_a, "bits"_a, R"(
Maps one frame's unpacked `bits`, of shape (symbols * bits_per_symbol,), with each symbol's most
significant bit first.

Returns the complex carriers, of shape (transmitters, slots), and the pattern indices, of shape
(slots,).)")
        .def("detect", &detect, "csi"_a, "received"_a, "soft"_a = false, R"(
Detects one frame's `received` samples, of shape (receivers, slots). For a blind detector, `csi`
may be None.

Returns unpacked bits or, when `soft` is set, max-log LLRs, of shape (symbols *
bits_per_symbol,). A positive LLR means 1.)");
}

} // namespace gr::ris
