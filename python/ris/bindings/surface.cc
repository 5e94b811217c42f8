#include "bindings.h"

#include <gnuradio/ris/surface.h>

namespace gr::ris {
namespace {

surface surface_of(whole rows, whole columns, whole polarizations,
                   std::optional<whole> phase_levels, const std::optional<array<cdouble>>& states,
                   std::optional<double> frequency, const std::optional<array<double>>& pitch)
{
    surface_options options{polarizations, std::optional<int64_t>(phase_levels)};
    if (states) {
        if (states->ndim() != 1 || states->size() == 0)
            refuse("`states` must be a list of reflection coefficients, but has the shape ",
                   shape_of(*states));
        options.states.assign(states->data(), states->data() + states->size());
    }
    options.frequency = frequency;
    if (pitch) {
        if (pitch->size() != 1 && pitch->size() != 2)
            refuse("`pitch` must be one number, or one across and one down, but has ",
                   pitch->size());
        options.pitch = {pitch->data()[0], pitch->data()[pitch->size() - 1]};
    }
    return {rows, columns, options};
}

} // namespace

void bind_surface(py::module_& module)
{
    py::class_<surface>(module, "surface", R"(
A grid of elements. They count row by row from the top left, seen from the front. With 2
`polarizations`, each sets its V and its H reflection apart.

An element is lossless and takes any phase, unless it has `phase_levels` in equal steps from 0, or
measured `states`: a complex reflection coefficient each.

A geometric channel also needs the `frequency` in hertz. The `pitch` is in metres, as one number or as
(across, down), and half a wavelength when left out.)")
        .def(py::init(&surface_of), "rows"_a, "columns"_a, py::kw_only(), "polarizations"_a = 1,
             "phase_levels"_a = py::none(), "states"_a = py::none(), "frequency"_a = py::none(),
             "pitch"_a = py::none())
        .def_property_readonly("frequency", &surface::frequency)
        .def_property_readonly("pitch", &surface::pitch)
        .def_property_readonly("polarizations", &surface::polarizations)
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
            "The coefficients that an element can take, or None for any phase.")
        .def("__str__",
             [](const surface& self) { return "{} x {}"_s.format(self.rows(), self.columns()); })
        .def("__repr__", [](const surface& self) {
            return "<ris.surface: {} x {}, polarizations: {}, states: {}>"_s.format(
                self.rows(), self.columns(), self.polarizations(),
                self.states().empty() ? "any phase" : std::to_string(self.states().size()));
        });
}

} // namespace gr::ris
