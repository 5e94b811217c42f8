// Binds what `ris.rates` does for each frame: drawing its channel, and designing for it.
#include "bindings.h"

#include "channel/element_response.h"
#include "channel/ray_set.h"
#include "optimizer/rate_designer.h"

namespace gr::ris {
namespace {

/// Copies `count` matrices, and transposes each.
void append_transposed(const std::vector<cfloat>& from, size_t rows, size_t columns, cfloat*& to)
{
    for (size_t first = 0; first < from.size(); first += rows * columns)
        for (size_t j = 0; j < columns; j++)
            for (size_t i = 0; i < rows; i++)
                *to++ = from[first + i * columns + j];
}

/// Returns D, H and G, or D, the cascades and None. Their first two axes count frames and
/// subcarriers. With `as_fed_back`, they are the transmitter's CSI at the carrier.
py::tuple draw_frames(const channel_model& channel, const std::vector<uint64_t>& frames,
                      const std::vector<double>& offsets_hz, bool as_fed_back)
{
    const size_t transmitters = channel.shape().transmitters, receivers = channel.shape().receivers,
                 elements = channel.shape().elements, count = frames.size(),
                 subcarriers = offsets_hz.size();
    for (const surface& each : channel.surfaces())
        for (const double offset_hz : offsets_hz)
            check_offset(each, offset_hz);
    std::optional<ray_set> rays;
    if (channel.rays() > 1 || offsets_hz != std::vector{0.})
        rays.emplace(channel);
    channel_state state(channel.shape());
    const auto draw = [&](size_t k) {
        const uint64_t frame = frames[k / subcarriers];
        if (as_fed_back)
            return channel.feed_back(frame, state);
        if (!rays)
            return channel.draw_ray(frame, 0, state);
        if (k % subcarriers == 0)
            rays->draw(channel, frame);
        rays->gains_at(offsets_hz[k % subcarriers], state);
    };

    unlocked([&] { draw(0); });
    const bool has_hops = state.has_hops;
    auto direct = new_array<cfloat>({count, subcarriers, receivers, transmitters}),
         incident =
             has_hops ? new_array<cfloat>({count, subcarriers, elements, transmitters})
                      : new_array<cfloat>({count, subcarriers, receivers, elements, transmitters}),
         reflected = new_array<cfloat>({has_hops * count, subcarriers, receivers, elements});
    cfloat *d = direct.mutable_data(), *h = incident.mutable_data(), *g = reflected.mutable_data();
    unlocked([&] {
        for (size_t k = 0; k < count * subcarriers; k++) {
            if (k > 0)
                draw(k);
            d = std::copy(state.direct.begin(), state.direct.end(), d);
            append_transposed(has_hops ? state.incident : state.cascade, transmitters, elements, h);
            if (has_hops)
                g = std::copy(state.reflected.begin(), state.reflected.end(), g);
        }
    });
    return py::make_tuple(direct, incident, has_hops ? py::object(reflected) : py::none());
}

/// The arrays are as `draw_frames` returns them, and `ris.rates` has checked their shapes.
py::tuple design_frames(const array<cdouble>& direct, const array<cfloat>& incident,
                        const std::optional<array<cfloat>>& reflected,
                        const std::vector<surface>& surfaces, const std::vector<double>& offsets_hz,
                        const rate_goal& goal, double snr, size_t steps)
{
    const element_choices choices(surfaces, offsets_hz);
    const size_t frames = direct.shape(0);
    const band_shape shape = {offsets_hz.size(), size_t(direct.shape(2)), choices.elements(),
                              size_t(direct.shape(3)), reflected.has_value()};
    auto coefficients = new_array<cfloat>({frames, shape.elements});
    auto precoders =
        new_array<cdouble>({frames, shape.subcarriers, shape.transmitters, shape.receivers});
    const auto of_frame = [=](auto* values, size_t size, size_t frame) {
        return values + size / frames * frame;
    };
    rate_designer designer(shape, choices, goal, steps);
    // Ctrl-C is noticed after each run of frames. Taking the GIL more often would slow the threads.
    const size_t run = 1 + (1 << 20) / (direct.size() / frames * (shape.elements + 16));
    for (size_t first = 0; first < frames; first += run, check_interrupt())
        unlocked([&] {
            for (size_t k = first; k < std::min(frames, first + run); k++)
                designer.design(
                    {of_frame(direct.data(), direct.size(), k),
                     of_frame(incident.data(), incident.size(), k),
                     reflected ? of_frame(reflected->data(), reflected->size(), k) : nullptr},
                    snr, of_frame(coefficients.mutable_data(), coefficients.size(), k),
                    of_frame(precoders.mutable_data(), precoders.size(), k));
        });
    return py::make_tuple(coefficients, precoders);
}

/// Returns what each frame's pattern reflects on each subcarrier.
array<cfloat> patterns_in_band(const std::vector<surface>& surfaces, const array<cfloat>& patterns,
                               const std::vector<double>& offsets_hz)
{
    const size_t frames = patterns.shape(0), elements = patterns.shape(1);
    auto all = new_array<cfloat>({frames, offsets_hz.size(), elements});
    cfloat* out = all.mutable_data();
    for (const cfloat* own = patterns.data(); own < patterns.data() + patterns.size();
         own += elements)
        for (const double offset_hz : offsets_hz)
            out = std::copy_n(coefficients_at(surfaces, {own, own + elements}, offset_hz).begin(),
                              elements, out);
    return all;
}

} // namespace

void bind_rates(py::module_& module)
{
    py::class_<rate_goal>(module, "rate_goal")
        .def(py::init<std::vector<size_t>, std::vector<double>, bool, bool>(), "antennas"_a,
             "weights"_a, "is_fair"_a, "forces_zeros"_a);
    module.def("draw_frames", &draw_frames);
    module.def("patterns_in_band", &patterns_in_band);
    module.def("design_frames", &design_frames);
}

} // namespace gr::ris
