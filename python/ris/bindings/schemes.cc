#include "bindings.h"

#include <gnuradio/ris/dpolsk.h>
#include <gnuradio/ris/qrm.h>
#include <gnuradio/ris/stcm.h>

#include "schemes/ends.h"

namespace gr::ris {
namespace {

size_t frame_length(const scheme& scheme, whole symbols)
{
    const auto format = scheme.format();
    const size_t most = limits::frame_length / format.slots - format.references;
    return (checked_count("frame_length", symbols, 1, most) + format.references) * format.slots;
}

codebook design(const scheme& scheme, const channel_state& state)
{
    auto given = state.shape;
    given.mirrors = scheme.shape().mirrors; // A user's array does not say what it describes.
    check_same_shape(scheme.shape(), given, "scheme");
    const py::gil_scoped_release unlocked;
    return scheme.make_transmitter()->design(state);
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
    size_t slot = 0;
    for (; slot < format.references * format.slots; slot += format.slots)
        transmit->map_reference(book, out + slot, patterns.mutable_data() + slot);
    transmit->map_bits(book, bits.data(), symbols, out + slot, patterns.mutable_data() + slot);
    if (slots > 0 && *std::max_element(patterns.data(), patterns.data() + slots) >= book.patterns())
        refuse("`codebook` has too few patterns for this scheme");
    return py::make_tuple(carriers, patterns.view("int32"));
}

py::array detect(const scheme& scheme, const csi* knowledge, const array<cfloat>& received,
                 bool soft)
{
    const auto format = scheme.format();
    const size_t receivers = scheme.shape().receivers;
    const size_t slots = row_length("received", received, receivers);
    if (slots % format.slots != 0)
        refuse("`received` must fill symbols of ", format.slots, " slots, but has ", slots);

    const input_streams in(received.data(), receivers, slots);
    const auto receive = scheme.make_receiver();
    if (knowledge || !receive->blind())
        receive->set_csi(*checked_object("csi", knowledge));
    size_t slot = 0;
    for (; slot < std::min(slots, format.references * format.slots); slot += format.slots)
        receive->read_reference(in + slot);

    const size_t symbols = (slots - slot) / format.slots;
    py::array out = soft ? py::array(new_array<float>({symbols * format.bits}))
                         : py::array(new_array<uint8_t>({symbols * format.bits}));
    void* data = out.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        if (soft)
            receive->llrs(in + slot, symbols, static_cast<float*>(data));
        else
            receive->decide_bits(in + slot, symbols, static_cast<uint8_t*>(data));
    }
    return out;
}

void bind_qrm(py::module_& module)
{
    const qrm_options usual;
    py::class_<qrm, scheme, qrm::sptr>(module, "qrm", R"(
Quadrature reflection modulation: `ris_bits` bits choose which groups of elements reflect in phase
and which in quadrature, and `psk_bits` more bits choose a PSK symbol.

psk_from: "carrier" or "surface".
groups: left out, it follows from the indexing.
indexing: "incremental", "decremental", "quantile", "proximity", "exhaustive", "max-min" or
    "balanced".
labels: "gray" or "natural", for the patterns.
csi: whether the surface knows the channel of each "element", or only of each "group".
detector: "ml", or "two-stage", which searches only the `candidates` patterns (2 when left out)
    whose magnitude is nearest.)")
        .def(py::init([](const surface& surface, whole ris_bits, whole psk_bits,
                         std::string psk_from, std::optional<whole> groups, std::string indexing,
                         std::string labels, std::string csi, std::string detector,
                         std::optional<whole> candidates) {
                 return qrm::make(surface, {ris_bits, psk_bits, psk_from,
                                            std::optional<int64_t>(groups), indexing, labels, csi,
                                            detector, std::optional<int64_t>(candidates)});
             }),
             "surface"_a, py::kw_only(), "ris_bits"_a = usual.ris_bits,
             "psk_bits"_a = usual.psk_bits, "psk_from"_a = usual.psk_from,
             "groups"_a = usual.groups, "indexing"_a = usual.indexing, "labels"_a = usual.labels,
             "csi"_a = usual.csi, "detector"_a = usual.detector, "candidates"_a = usual.candidates)
        .def_property_readonly(
            "parameters",
            [](const qrm& self) {
                const auto& set = self.options();
                return py::dict("ris_bits"_a = set.ris_bits, "psk_bits"_a = set.psk_bits,
                                "psk_from"_a = set.psk_from, "groups"_a = set.groups,
                                "indexing"_a = set.indexing, "labels"_a = set.labels,
                                "csi"_a = set.csi, "detector"_a = set.detector,
                                "candidates"_a = set.candidates);
            },
            "The keyword arguments, with those that were left out filled in.");
}

void bind_dpolsk(py::module_& module)
{
    py::class_<dpolsk, scheme, dpolsk::sptr>(module, "dpolsk", R"(
Differential polarization shift keying, on a dual-polarized surface: a 1 switches the reflected wave
between the two slant polarizations, and a 0 keeps it.

detector: "tracked" or "differential", which are blind and open each frame with a reference slot,
    or "coherent", which sends each bit as a polarization and must be told the rotation.)")
        .def(py::init([](const surface& surface, std::string detector) {
                 return dpolsk::make(surface, {detector});
             }),
             "surface"_a, py::kw_only(), "detector"_a = dpolsk_options().detector)
        .def_property_readonly(
            "parameters",
            [](const dpolsk& self) { return py::dict("detector"_a = self.options().detector); },
            "The keyword arguments.");
}

void bind_stcm(py::module_& module)
{
    const stcm_options usual;
    py::class_<stcm, scheme, stcm::sptr>(module, "stcm", R"(
Space-time channel modulation: Alamouti's code, with further bits in the states of two antennas
that have `mirrors` RF mirrors each. With no mirrors it is Alamouti's code alone.

variant: the antennas' states in the two slots are 1: (k, l), (k, l); 2: (k, k), (k, k);
    or 3: (k, l), (l, k).
constellation: "qpsk", "bpsk", "8psk", "16psk", "16qam" or "64qam".)")
        .def(py::init([](whole variant, whole mirrors, std::string constellation, whole receivers) {
                 return stcm::make({variant, mirrors, constellation, receivers});
             }),
             py::kw_only(), "variant"_a = usual.variant, "mirrors"_a = usual.mirrors,
             "constellation"_a = usual.constellation, "receivers"_a = usual.receivers)
        .def_property_readonly(
            "points",
            [](const stcm& self) {
                return new_array({self.points().size()}, self.points().data());
            },
            "The constellation, in the order of its labels.")
        .def_property_readonly(
            "parameters",
            [](const stcm& self) {
                const auto& set = self.options();
                return py::dict("variant"_a = set.variant, "mirrors"_a = set.mirrors,
                                "constellation"_a = set.constellation,
                                "receivers"_a = set.receivers);
            },
            "The keyword arguments.");
}

} // namespace

void bind_schemes(py::module_& module)
{
    py::class_<scheme, scheme::sptr>(
        module, "scheme", "How to design a codebook, map bits to slots, and detect them.")
        .def_property_readonly("name", &scheme::name)
        .def_property_readonly("transmitters",
                               [](const scheme& self) { return self.shape().transmitters; })
        .def_property_readonly("receivers",
                               [](const scheme& self) { return self.shape().receivers; })
        .def_property_readonly("elements", [](const scheme& self) { return self.shape().elements; })
        .def_property_readonly("bits_per_symbol",
                               [](const scheme& self) { return self.format().bits; })
        .def_property_readonly(
            "index_bits", [](const scheme& self) { return self.format().index_bits; },
            "A symbol's leading bits, which patterns, states or antennas carry.")
        .def("__str__",
             [](const scheme& self) {
                 return "{}, {}-bit"_s.format(self.name(), self.format().bits);
             })
        .def("frame_length", &frame_length, "symbols"_a,
             "The slots of a frame that carries so many symbols.")
        .def("design", &design, "state"_a, "The codebook for one frame's `channel_state`.")
        .def("modulate", &modulate, "codebook"_a, "bits"_a, R"(
Maps one frame's unpacked bits, most significant first.

Returns the carriers, shaped (transmitters, slots), and one pattern index a slot.)")
        .def("detect", &detect, "csi"_a, "received"_a, "soft"_a = false, R"(
Detects one frame's samples, shaped (receivers, slots). For a blind detector `csi` may be None.

Returns unpacked bits or, when `soft`, one max-log likelihood ratio a bit, positive for 1.)");
    bind_qrm(module);
    bind_dpolsk(module);
    bind_stcm(module);
}

} // namespace gr::ris
