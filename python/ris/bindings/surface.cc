#include "bindings.h"
#include "patterns.h"

#include "channel/element_response.h"

namespace gr::ris {
namespace {

const std::vector<std::string> kind_names = {"passive", "star", "active"};

py::tuple physics_fields(const surface_physics& own)
{
    return py::make_tuple(kind_names[size_t(own.kind)], own.power_dbm, own.noise_dbm, own.split,
                          own.is_switched, own.in_quadrature, own.connected,
                          py::bytes(reinterpret_cast<const char*>(own.coupling.data()),
                                    own.coupling.size() * sizeof(cfloat)));
}

surface_physics physics_with(const py::tuple& fields)
{
    using maybe = std::optional<double>;
    return {surface_kind(checked_choice("kind", fields[0].cast<std::string>(), kind_names)),
            fields[1].cast<maybe>(),
            fields[2].cast<maybe>(),
            fields[3].cast<maybe>(),
            fields[4].cast<bool>(),
            fields[5].cast<bool>(),
            fields[6].cast<whole>(),
            values_of(py::module_::import("numpy")
                          .attr("frombuffer")(fields[7], "complex64")
                          .cast<array<cfloat>>())};
}

/// Applies the options for STAR, active, connected and coupled surfaces. The Python helper checks
/// their types, and computes the coupling matrix or reads it from a file.
surface with_physics(const surface& plain, const py::dict& given)
{
    return py::module_::import("gnuradio.ris.files")
        .attr("with_physics")(plain, **given)
        .cast<surface>();
}

surface new_surface(whole rows, whole columns, whole polarizations,
                    std::optional<whole> phase_levels, std::optional<array<cdouble>> states,
                    std::optional<double> frequency, const std::optional<array<double>>& pitch,
                    const py::object& response,
                    const std::optional<std::map<int64_t, int64_t>>& stuck, const py::object& kind,
                    const py::object& split, const py::object& quadrature,
                    const py::object& power_dbm, const py::object& noise_dbm,
                    const py::object& connected, const py::object& coupling,
                    const py::object& dipole_wavelengths)
{
    surface_options options{polarizations, std::optional<int64_t>(phase_levels)};
    if (!response.is_none()) {
        if (states || !py::hasattr(response, "frequencies"))
            refuse("`element_response` takes what ris.files.read_element returns, in place of "
                   "`states`");
        states = response.attr("states")(frequency).cast<array<cdouble>>();
        const auto measured = response.attr("frequencies").cast<array<double>>();
        options.response = {values_of(measured),
                            values_of(response.attr("states")(measured).cast<array<cdouble>>())};
    }
    if (states) {
        if (states->ndim() != 1 || states->size() == 0)
            refuse("`states` must be a list of reflection coefficients, but has the shape ",
                   shape_of(*states));
        options.states.assign(states->data(), states->data() + states->size());
    }
    options.frequency = frequency;
    if (stuck)
        options.stuck = *stuck;
    if (pitch) {
        if (pitch->size() != 1 && pitch->size() != 2)
            refuse("`pitch` must be one number, or one across and one down, but has ",
                   pitch->size());
        options.pitch = {pitch->data()[0], pitch->data()[pitch->size() - 1]};
    }
    const surface made(rows, columns, options);
    // A measured response is exempt, because `ris.files.read_element` gives this warning itself.
    if (const float power = largest_power(made.states());
        power > most_passive_power && response.is_none())
        warn("one of the `states` gains ", std::round(100 * std::log10(power)) / 10,
             " dB, but a passive element cannot amplify: give linear reflection coefficients, "
             "whose magnitude is at most 1");
    py::dict physics("kind"_a = kind, "split"_a = split, "quadrature"_a = quadrature,
                     "power_dbm"_a = power_dbm, "noise_dbm"_a = noise_dbm,
                     "connected"_a = connected, "coupling"_a = coupling,
                     "dipole_wavelengths"_a = dipole_wavelengths);
    const auto is_given = [](const auto& item) { return !item.second.is_none(); };
    return std::any_of(physics.begin(), physics.end(), is_given) ? with_physics(made, physics)
                                                                 : made;
}

py::tuple fields_of(const surface& self)
{
    const state_table response = self.response() ? *self.response() : state_table();
    return py::make_tuple(self.rows(), self.columns(), self.polarizations(), self.states(),
                          self.frequency(), self.pitch(), response.frequencies, response.states,
                          self.stuck(), self.wiring(), physics_fields(self.physics()));
}

surface surface_with(const py::tuple& fields)
{
    surface_options options{fields[2].cast<int64_t>()};
    options.states = fields[3].cast<std::vector<cdouble>>();
    options.frequency = fields[4].cast<std::optional<double>>();
    options.pitch = fields[5].cast<std::optional<std::array<double, 2>>>();
    options.response = {fields[6].cast<std::vector<double>>(),
                        fields[7].cast<std::vector<cdouble>>()};
    options.stuck = fields[8].cast<std::map<int64_t, int64_t>>();
    options.wiring = fields[9].cast<std::string>();
    options.physics = physics_with(fields[10]);
    return surface(fields[0].cast<int64_t>(), fields[1].cast<int64_t>(), options);
}

} // namespace

void bind_surface(py::module_& module)
{
    py::class_<surface> type(module, "surface", R"(
A rectangular grid of reflecting elements. They are numbered row by row from the top left, as
seen from the front.

polarizations: with 2, each element controls its V and H reflections independently.
phase_levels: the number of lossless phase states, equally spaced from 0.
states: measured complex reflection coefficients, of shape (states,). Some may be equal, as where a
    varactor saturates.
frequency: the carrier frequency in hertz. A geometric channel needs it.
pitch: the element spacing in metres, as one number or as (horizontal, vertical). The default is
    half a wavelength.
element_response: a measured frequency response, from `ris.files.read_element`. It supplies the
    `states` at the carrier frequency. Wideband channels also use it at other frequencies.
stuck: maps each stuck element's number to its state, as in {17: 0}. Designs and searches take the
    stuck elements into account.
kind: "passive", which is the default, "star" for a surface that also transmits, or "active".
split: the share of the power that a STAR element reflects, or "switched" if it either reflects or
    transmits. By default, a design chooses it for each element.
quadrature: whether a STAR element's two coefficients stay 90 degrees apart, as if it were lossless.
power_dbm, noise_dbm: the total output power of an active surface, and the noise at the input of
    each of its amplifiers.
connected: the number of consecutive elements that are connected in each block.
coupling: "dipoles", a Touchstone file with one port for each element, or an S-matrix at 50 ohms.
dipole_wavelengths: the dipoles' length in wavelengths, for `coupling="dipoles"`. The default is
    0.25.

With none of `phase_levels`, `states` and `element_response`, each element is lossless and has
continuous phase.)");
    bind_pickling(type, &fields_of, &surface_with);
    type.def(py::init(&new_surface), "rows"_a, "columns"_a, py::kw_only(), "polarizations"_a = 1,
             "phase_levels"_a = py::none(), "states"_a = py::none(), "frequency"_a = py::none(),
             "pitch"_a = py::none(), "element_response"_a = py::none(), "stuck"_a = py::none(),
             "kind"_a = py::none(), "split"_a = py::none(), "quadrature"_a = py::none(),
             "power_dbm"_a = py::none(), "noise_dbm"_a = py::none(), "connected"_a = py::none(),
             "coupling"_a = py::none(), "dipole_wavelengths"_a = py::none())
        .def_property_readonly(
            "kind", [](const surface& self) { return kind_names[size_t(self.physics().kind)]; },
            "The kind of surface: 'passive', 'star' or 'active'.")
        .def_property_readonly(
            "connected", [](const surface& self) { return self.physics().connected; },
            "The number of elements in each connected block, or 1 if none are connected.")
        .def_property_readonly(
            "coupling",
            [](const surface& self) -> py::object {
                const auto& own = self.physics().coupling;
                return own.empty() ? py::object(py::none())
                                   : new_array({self.elements(), self.elements()}, own.data());
            },
            "The S-matrix of the mutual coupling between elements, or None.")
        .def_property_readonly("controls", &surface::controls,
                               "The number of values in a pattern, per polarization. It exceeds "
                               "`elements` on a STAR or a connected surface.")
        .def_property_readonly("_is_plain", &surface::is_plain)
        .def_property_readonly("_physics",
                               [](const surface& self) {
                                   const surface_physics& own = self.physics();
                                   return py::dict(
                                       "power_dbm"_a = own.power_dbm, "noise_dbm"_a = own.noise_dbm,
                                       "split"_a = own.split, "is_switched"_a = own.is_switched,
                                       "quadrature"_a = own.in_quadrature);
                               })
        .def("_with_physics",
             [](const surface& self, const py::tuple& physics) {
                 py::list fields(fields_of(self));
                 fields[10] = physics;
                 return surface_with(py::tuple(fields));
             })
        .def_property_readonly("frequency", &surface::frequency,
                               "The carrier frequency in hertz, or None.")
        .def_property_readonly("pitch", &surface::pitch,
                               "The horizontal and vertical element spacing in metres, or None.")
        .def_property_readonly("polarizations", &surface::polarizations)
        .def_property_readonly("stuck", &surface::stuck,
                               "The state of each element that is stuck, by the element's number.")
        .def_property_readonly("_wiring", &surface::wiring)
        .def_property_readonly("_measured_at",
                               [](const surface& self) {
                                   return self.response() ? self.response()->frequencies
                                                          : std::vector<double>();
                               })
        .def("_changed",
             [](const surface& self, const py::dict& stuck, const py::str& wiring) {
                 py::list fields(fields_of(self));
                 fields[8] = stuck;
                 fields[9] = wiring;
                 return surface_with(py::tuple(fields));
             })
        .def_property_readonly("rows", &surface::rows)
        .def_property_readonly("columns", &surface::columns)
        .def_property_readonly("elements", &surface::elements)
        .def_property_readonly(
            "states",
            [](const surface& self) -> py::object {
                if (self.states().empty())
                    return py::none();
                return new_array({self.states().size()}, self.states().data());
            },
            "The complex reflection coefficients that an element can take, of shape (states,), or "
            "None if its phase is continuous.")
        .def(
            "coefficients_at",
            [](const surface& self, const array<cfloat>& coefficients, double offset_hz) {
                check_finite("coefficients", coefficients);
                const auto changed = coefficients_at(self, values_of(coefficients), offset_hz);
                return new_array({changed.size()}, changed.data())
                    .attr("reshape")(coefficients.attr("shape"));
            },
            "coefficients"_a, "offset_hz"_a, R"(
Converts reflection coefficients at the carrier frequency to their values at `offset_hz` from the
carrier. They change only if the surface has a measured `element_response`.)")
        .def(
            "__eq__",
            [](const surface& self, const surface& other) {
                return fields_of(self).equal(fields_of(other));
            },
            py::is_operator())
        .def("__hash__", [](const surface& self) { return self.rows() * 31 + self.columns(); })
        .def("__str__",
             [](const surface& self) { return "{} x {}"_s.format(self.rows(), self.columns()); })
        .def("__repr__", [](const surface& self) {
            return "<ris.surface: {} x {}, polarizations: {}, states: {}{}{}{}>"_s.format(
                self.rows(), self.columns(), self.polarizations(),
                self.states().empty() ? "any phase" : std::to_string(self.states().size()),
                self.frequency() ? ", at {:g} Hz"_s.format(*self.frequency()) : ""_s,
                self.stuck().empty() ? ""_s : ", stuck: {}"_s.format(self.stuck().size()),
                self.is_plain()                   ? ""
                : self.physics().connected > 1    ? ", connected"
                : self.physics().coupling.empty() ? ", " + kind_names[size_t(self.physics().kind)]
                                                  : ", coupled");
        });
    module.def("spanning_surface", [](const std::vector<surface>& surfaces, const char* user) {
        check_alike(surfaces, user);
        return spanning_surface(surfaces);
    });
}

} // namespace gr::ris
