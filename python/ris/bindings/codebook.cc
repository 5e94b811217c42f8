// Binds the values of the stream tags: the codebook and the detector's CSI.
#include "bindings.h"

#include "blocks/tags.h"

#include <numeric>

namespace gr::ris {
namespace {

void set_probes(codebook& book, size_t transmitters, const std::optional<array<double>>& patterns,
                const std::optional<array<cfloat>>& carriers)
{
    if (!patterns && !carriers)
        return book.probe_every_path(transmitters);
    if (patterns) {
        book.probe_patterns = whole_numbers<uint32_t>("probe_patterns", *patterns, book.patterns());
    } else {
        book.probe_patterns.resize(book.patterns());
        std::iota(book.probe_patterns.begin(), book.probe_patterns.end(), 0);
    }
    const size_t probes = checked_count("probes", book.probes(), 1, limits::probes);
    if (!carriers) {
        if (transmitters > 1)
            refuse("with several `transmitters`, `probe_patterns` needs `probe_carriers`");
        return book.probe_carriers.assign(probes, 1);
    }
    if (carriers->ndim() < 1 || carriers->ndim() > 2 || size_t(carriers->shape(0)) != probes ||
        size_t(carriers->size()) != probes * transmitters)
        refuse("`probe_carriers` must have the shape (", probes, ", ", transmitters, "), but has ",
               shape_of(*carriers));
    check_finite("probe_carriers", *carriers);
    book.probe_carriers.assign(carriers->data(), carriers->data() + carriers->size());
}

codebook codebook_of(const array<cfloat>& coefficients, std::optional<whole> given_transmitters,
                     const std::optional<array<double>>& probe_patterns,
                     const std::optional<array<cfloat>>& probe_carriers)
{
    const int64_t transmitters = given_transmitters.value_or(
        whole{probe_carriers && probe_carriers->ndim() == 2 ? probe_carriers->shape(1) : 1});
    if (coefficients.ndim() != 2)
        refuse("`coefficients` must have the shape (patterns, elements), but has ",
               shape_of(coefficients));
    const size_t patterns = checked_count("patterns", coefficients.shape(0), 1, limits::patterns);
    const auto shape = checked_shape(transmitters, 1, coefficients.shape(1));
    check_table_size(patterns, shape.elements);
    check_finite("coefficients", coefficients);

    auto book = codebook_of_patterns(values_of(coefficients), shape.elements);
    set_probes(book, shape.transmitters, probe_patterns, probe_carriers);
    return book;
}

array<cfloat> coefficients_of(const codebook& book)
{
    if (book.for_mirrors())
        refuse("a codebook for mirrors has no coefficients: its `settings` are their states");
    check_table_size(book.patterns(), book.elements());
    auto table = new_array<cfloat>({book.patterns(), book.elements()});
    cfloat* entry = table.mutable_data();
    for (size_t pattern = 0; pattern < book.patterns(); pattern++)
        for (size_t element = 0; element < book.elements(); element++)
            *entry++ = book.coefficient(pattern, element);
    return table;
}

csi csi_of(const array<cfloat>& probes, double noise_power)
{
    if (probes.ndim() != 1 && probes.ndim() != 2)
        refuse("`probes` must have the shape (probes, receivers), but has ", shape_of(probes));
    return {
        checked_count("receivers", probes.ndim() == 2 ? probes.shape(1) : 1, 1, limits::antennas),
        {probes.data(), probes.data() + probes.size()},
        checked_number("noise_power", noise_power, 0, HUGE_VAL)};
}

template <class Value>
void bind_tag_value(py::class_<Value>& type)
{
    type.def(
        "to_pmt", [](const Value& self) { return to_pmt(self); },
        "Returns this object as the PMT value of its stream tag.");
    type.def_static(
        "from_pmt",
        [](const pmt::pmt_t& tag_value) {
            Value value;
            from_pmt(checked_object("value", tag_value), value);
            return value;
        },
        "value"_a, "Parses the PMT value of a stream tag.");
    bind_pickling(
        type,
        [](const Value& self) {
            return py::make_tuple(py::bytes(pmt::serialize_str(to_pmt(self))));
        },
        [](const py::tuple& saved) {
            Value value;
            from_pmt(pmt::deserialize_str(saved[0].cast<std::string>()), value);
            return value;
        });
}

} // namespace

void bind_codebook(py::module_& module)
{
    py::class_<codebook> book(module, "codebook", R"(
The surface patterns of one frame, and its probes. A probe is a (carrier, pattern) pair, and the
received values of the probes are all the CSI that a detector needs. A codebook travels in the
`ris_codebook` tag.

A scheme's `design` returns a codebook. To build one from your own patterns, give:
coefficients: complex reflection coefficients, of shape (patterns, elements).
transmitters: the number of transmit antennas.
probe_patterns: the pattern index of each probe, of shape (probes,). The default is one probe
    per pattern.
probe_carriers: the carriers of each probe, of shape (probes, transmitters). The default is a
    unit carrier.

If both probe arguments are left out, there is one probe for every pattern and transmitter, in
which that transmitter alone sends a unit carrier.)");
    book.def(py::init(&codebook_of), "coefficients"_a, "transmitters"_a = py::none(), py::kw_only(),
             "probe_patterns"_a = py::none(), "probe_carriers"_a = py::none())
        .def("__len__", &codebook::patterns)
        .def("__repr__",
             [](const codebook& self) {
                 return "<ris.codebook: patterns: {}, {}: {}, probes: {}>"_s.format(
                     self.patterns(), self.for_mirrors() ? "antennas with mirrors" : "elements",
                     self.for_mirrors() ? self.groups : self.elements(), self.probes());
             })
        .def("_coefficients_of",
             [](const codebook& self, int64_t pattern) {
                 checked_count("pattern", pattern, 0, self.patterns() - 1);
                 auto row = new_array<cfloat>({self.elements()});
                 for (size_t n = 0; n < self.elements(); n++)
                     row.mutable_data()[n] = self.coefficient(pattern, n);
                 return row;
             })
        .def_property_readonly(
            "coefficients", &coefficients_of,
            "The complex reflection coefficients, of shape (patterns, elements).")
        .def_property_readonly(
            "element_groups",
            [](const codebook& self) {
                return new_array({self.elements()}, self.element_groups.data());
            },
            "The group of each element, of shape (elements,).")
        .def_property_readonly(
            "settings",
            [](const codebook& self) {
                return new_array({self.patterns(), self.groups}, self.settings.data());
            },
            "The setting of each group, of shape (patterns, groups). With RF mirrors, a group is "
            "an antenna, and its setting is its mirror state.")
        .def_property_readonly(
            "probe_patterns",
            [](const codebook& self) {
                return new_array({self.probes()}, self.probe_patterns.data());
            },
            "The pattern index of each probe, of shape (probes,).")
        .def_property_readonly(
            "probe_carriers",
            [](const codebook& self) {
                return new_array({self.probes(), self.transmitters()}, self.probe_carriers.data());
            },
            "The complex carriers of each probe, of shape (probes, transmitters).");
    bind_tag_value(book);

    py::class_<csi> csi_class(module, "csi", R"(
A detector's channel state information, which travels in the `ris_csi` tag.

probes: the noiseless received value of each probe, of shape (probes, receivers).
noise_power: the noise power N0 at each receiver, as a linear value.)");
    csi_class.def(py::init(&csi_of), "probes"_a, "noise_power"_a)
        .def_property_readonly(
            "probes",
            [](const csi& self) {
                return new_array({self.probes.size() / self.receivers, self.receivers},
                                 self.probes.data());
            },
            "The noiseless received value of each probe, of shape (probes, receivers).")
        .def_readonly("noise_power", &csi::noise_power,
                      "The noise power N0 at each receiver, as a linear value.")
        .def("__repr__",
             [](const csi& self) {
                 return "<ris.csi of frame {}: probes: {}, receivers: {}, noise power: {:g}>"_s
                     .format(self.frame, self.probes.size() / self.receivers, self.receivers,
                             self.noise_power);
             })
        .def_readonly("frame", &csi::frame)
        .def_readonly("slot", &csi::slot, "The slot of the frame from which this CSI applies.");
    bind_tag_value(csi_class);
}

} // namespace gr::ris
