#include "bindings.h"

#include "channel/state.h"
#include "trial/spectrum.h"
#include "trial/trial.h"

namespace gr::ris {

namespace {

template <auto count>
py::tuple spectrum_arrays(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                          size_t frames)
{
    const spectrum used = unlocked([&] { return count(scheme, channel, first_frame, frames); });
    return py::make_tuple(new_array({used.distances.size()}, used.distances.data()),
                          new_array({used.weights.size()}, used.weights.data()));
}

} // namespace

void bind_trial(py::module_& module)
{
    py::class_<trial, std::shared_ptr<trial>>(module, "trial")
        .def(py::init<scheme::sptr, channel_model::sptr>(), "scheme"_a, "channel"_a)
        .def_property_readonly("frame_symbols", &trial::frame_symbols)
        .def("cancel", &trial::cancel)
        .def("design", &trial::design, py::call_guard<py::gil_scoped_release>())
        .def("run", [](const trial& self, double snr_db, uint64_t first_frame, size_t frames) {
            auto counts = new_array<uint32_t>({2, frames});
            uint32_t* errors = counts.mutable_data();
            unlocked([&] { self.run(snr_db, first_frame, frames, errors, errors + frames); });
            return counts;
        });

    module.def("pair_spectrum", &spectrum_arrays<pair_spectrum>);
    module.def("border_spectrum", &spectrum_arrays<border_spectrum>);
    module.attr("most_spectrum_bits") = spectrum::max_symbol_bits;
    module.def("noise_power_at", &noise_power_at, "snr_db"_a);
    module.attr("most_states") = limits::states;
    module.attr("most_elements") = limits::elements;
}

} // namespace gr::ris
