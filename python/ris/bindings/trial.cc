#include "bindings.h"

#include "channel/state.h"
#include "trial/trial.h"

namespace gr::ris {

void bind_trial(py::module_& module)
{
    py::class_<trial, std::shared_ptr<trial>>(module, "trial")
        .def(py::init<scheme::sptr, channel_model::sptr>(), "scheme"_a, "channel"_a)
        .def_property_readonly("frame_symbols", &trial::frame_symbols)
        .def("cancel", &trial::cancel)
        .def("probes",
             [](const trial& self, uint64_t first_frame, size_t frames) {
                 const auto values = unlocked([&] { return self.probes(first_frame, frames); });
                 return new_array({frames, values.size() / frames}, values.data());
             })
        .def("run", [](const trial& self, double snr_db, uint64_t first_frame, size_t frames) {
            auto counts = new_array<uint32_t>({2, frames});
            uint32_t* errors = counts.mutable_data();
            unlocked([&] { self.run(snr_db, first_frame, frames, errors, errors + frames); });
            return counts;
        });

    module.def("noise_power_at", &noise_power_at, "snr_db"_a);
    module.attr("most_states") = limits::states;
    module.attr("most_elements") = limits::elements;
}

} // namespace gr::ris
