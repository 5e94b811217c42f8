#include "bindings.h"
#include "given.h"

#include "channel/state.h"
#include "schemes/coincidence.h"
#include "trial/spectrum.h"
#include "trial/transmit_chain.h"
#include "trial/trial.h"

namespace gr::ris {

namespace {

template <auto count>
py::tuple spectrum_arrays(given<scheme> given_scheme, given<channel_model> given_channel,
                          uint64_t first_frame, size_t frames)
{
    // An overridden `detect` is allowed here, because the theory always assumes an ML detector.
    const auto scheme =
        checked_object("scheme", given_scheme.used_by("the theory", sending_methods));
    const auto channel =
        checked_object("channel", given_channel.used_by("the theory", channel_methods));
    const spectrum used = unlocked([&] { return count(*scheme, *channel, first_frame, frames); });
    return py::make_tuple(new_array({used.distances.size()}, used.distances.data()),
                          new_array({used.weights.size()}, used.weights.data()));
}

/// Simulates several ranges of frames, and returns the error counts of each. A range is an SNR in
/// dB, a first frame and a number of frames. The GIL is released once for all ranges, since
/// reacquiring it can take longer than a short range does.
py::list run_ranges(const trial& self,
                    const std::vector<std::tuple<double, uint64_t, size_t>>& ranges)
{
    py::list counts;
    std::vector<simd::frame_errors*> errors;
    for (const auto& [snr_db, first, frames] : ranges) {
        auto own = new_array<uint32_t>({frames, 3});
        errors.push_back(reinterpret_cast<simd::frame_errors*>(own.mutable_data()));
        counts.append(own.attr("T"));
    }
    unlocked([&] {
        for (size_t k = 0; k < ranges.size(); k++) {
            const auto [snr_db, first, frames] = ranges[k];
            self.run(snr_db, first, frames, errors[k]);
        }
    });
    return counts;
}

size_t frame_bits(const trial& self)
{
    return self.frame_symbols() * self.format().bits;
}

array<float> llrs_of(const trial& self, double snr_db, uint64_t first_frame, size_t frames)
{
    auto llrs = new_array<float>({frames, frame_bits(self)});
    unlocked([&, out = llrs.mutable_data()] {
        std::fill_n(out, frames * frame_bits(self), 0); // A cancelled trial skips some LLRs.
        self.llrs(snr_db, first_frame, frames, out);
    });
    return llrs;
}

array<uint8_t> data_of(const trial& self, uint64_t first_frame, size_t frames)
{
    auto bits = new_array<uint8_t>({frames, frame_bits(self)});
    self.data(first_frame, 0, frames * self.frame_symbols(), bits.mutable_data());
    return bits;
}

/// Checks the first frames of a sweep of `frames` frames, and returns a warning if two symbols
/// arrive as the same point.
std::optional<std::string> coincidence_in(const scheme& scheme, const channel_model& channel,
                                          size_t frames)
{
    transmit_chain chain(scheme, channel);
    coincidence_watch watch;
    frames = std::min(frames, channel.fades() ? watch.frames_to_watch : 1);
    std::optional<std::string> warning;
    for (size_t frame = 0; frame < frames && !watch.has_stopped(); frame++) {
        const auto& book = chain.start_frame(frame);
        warning = watch.look(scheme, book, chain.air.state(), channel.fades());
        check_interrupt();
    }
    return warning;
}

} // namespace

void bind_trial(py::module_& module)
{
    py::class_<trial, std::shared_ptr<trial>>(module, "trial")
        .def(py::init([](given<scheme> scheme, given<channel_model> channel) {
                 return std::make_shared<trial>(scheme.used_by("a sweep", scheme_methods),
                                                channel.used_by("a sweep", channel_methods));
             }),
             "scheme"_a, "channel"_a)
        .def_property_readonly("frame_symbols", &trial::frame_symbols)
        .def_property_readonly("cancelled", &trial::cancelled)
        .def("cancel", &trial::cancel)
        .def("data", &data_of)
        .def("llrs", &llrs_of)
        .def("design", &trial::design, py::call_guard<py::gil_scoped_release>())
        .def("run", &run_ranges);

    module.def("symbols_per_frame", &symbols_per_frame, "scheme"_a, "channel"_a);
    module.def("coincidence_in", &coincidence_in, "scheme"_a, "channel"_a, "frames"_a);
    module.def("pair_spectrum", &spectrum_arrays<pair_spectrum>);
    module.def("border_spectrum", &spectrum_arrays<border_spectrum>);
    module.attr("most_spectrum_bits") = spectrum::max_symbol_bits;
    module.def("noise_power_at", &noise_power_at, "snr_db"_a);
    module.attr("most_states") = limits::states;
    module.attr("most_antennas") = limits::antennas;
    module.attr("most_coupled_elements") = limits::coupled_elements;
    module.attr("most_elements") = limits::elements;
}

} // namespace gr::ris
