// Binds the per-frame work of `ris.rates`: drawing the channel, and designing the pattern and the
// precoders.
#include "bindings.h"

#include "channel/element_response.h"
#include "channel/ray_set.h"
#include "channel/response.h"
#include "optimizer/rate_designer.h"

namespace gr::ris {
namespace {

/// Transposes each `rows` x `columns` matrix in `from`, writes the results to `to`, and advances
/// `to`.
void append_transposed(const std::vector<cfloat>& from, size_t rows, size_t columns, cfloat*& to)
{
    for (size_t first = 0; first < from.size(); first += rows * columns)
        for (size_t j = 0; j < columns; j++)
            for (size_t i = 0; i < rows; i++)
                *to++ = from[first + i * columns + j];
}

/// Copies one surface's rows of the coupling matrix S, with the coupling within that surface set to
/// 0.
void append_between(const simd::split_rows& coupling, const surface_network::section& own,
                    cfloat*& to)
{
    for (size_t i = own.first; i < own.end(); i++)
        for (size_t j = 0; j < coupling.rows(); j++)
            *to++ = j < own.first || j >= own.end() ? coupling.at(i, j) : 0;
}

py::object unless_empty(const py::array& values)
{
    return values.size() ? py::object(values) : py::none();
}

/// Draws the channels of `frames`, and returns five arrays. The first three are the direct path,
/// the incident hop and the reflected hop, and their first two axes are the frame and the
/// subcarrier. If the separate hops are unknown, the second array holds the cascades and the third
/// is None. The last two are `channel_state::crosses` and the hop between surfaces, each None where
/// it does not apply. With `as_fed_back`, the gains are the transmitter's CSI at the carrier
/// frequency.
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
    const bool has_hops = state.has_hops, has_between = state.network && state.network->has_between;
    auto crosses = new_array<uint8_t>({count, receivers, state.crosses.size() / receivers});
    auto between = new_array<cfloat>({has_between * count, elements, elements});
    uint8_t* side = crosses.mutable_data();
    cfloat* s = between.mutable_data();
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
            if (k % subcarriers > 0)
                continue;
            side = std::copy(state.crosses.begin(), state.crosses.end(), side);
            for (size_t own = 0; has_between && own < state.network->sections.size(); own++)
                append_between(*state.coupling, state.network->sections[own], s);
        }
    });
    return py::make_tuple(direct, incident, unless_empty(reflected), unless_empty(crosses),
                          unless_empty(between));
}

/// Reads the gains of a `ris.rates.Draws`, which has checked their shapes.
class batch_gains
{
public:
    explicit batch_gains(const py::tuple& arrays)
        : d_direct(arrays[0].cast<array<cdouble>>()), d_incident(arrays[1].cast<array<cfloat>>()),
          d_reflected(arrays[2].cast<maybe<cfloat>>()), d_crosses(arrays[3].cast<maybe<uint8_t>>()),
          d_between(arrays[4].cast<maybe<cfloat>>())
    {
    }

    size_t frames() const { return d_direct.shape(0); }

    band_shape shape(const std::vector<surface>& surfaces) const
    {
        size_t elements = 0;
        for (const surface& each : surfaces)
            elements += each.elements() * each.polarizations();
        return {size_t(d_direct.shape(1)), size_t(d_direct.shape(2)), elements,
                size_t(d_direct.shape(3)), d_reflected.has_value()};
    }

    band_gains operator[](size_t frame) const
    {
        const auto of = [&](const auto& values) {
            return values.data() + values.size() / frames() * frame;
        };
        return {of(d_direct), of(d_incident), d_reflected ? of(*d_reflected) : nullptr,
                d_crosses ? of(*d_crosses) : nullptr, d_between ? of(*d_between) : nullptr};
    }

private:
    template <class T>
    using maybe = std::optional<array<T>>;

    array<cdouble> d_direct;
    array<cfloat> d_incident;
    maybe<cfloat> d_reflected;
    maybe<uint8_t> d_crosses;
    maybe<cfloat> d_between;
};

/// Calls `work(frame)` for each frame, with the GIL released. It checks for Ctrl-C only after each
/// batch of frames, since taking the GIL more often would slow the threads.
template <class Work>
void each_frame(size_t frames, const band_shape& shape, Work work)
{
    const size_t run = 1 + (1 << 18) / (shape.subcarriers * shape.receivers * shape.transmitters *
                                        (shape.elements + 16));
    for (size_t first = 0; first < frames; first += run, check_interrupt())
        unlocked([&] {
            for (size_t k = first; k < std::min(frames, first + run); k++)
                work(k);
        });
}

py::tuple design_frames(const py::tuple& arrays, const std::vector<surface>& surfaces,
                        const std::vector<double>& offsets_hz, const rate_goal& goal, double snr,
                        size_t steps)
{
    const batch_gains gains(arrays);
    const band_shape shape = gains.shape(surfaces);
    const auto network = surface_network::of(surfaces);
    const size_t controls = network ? network->controls : shape.elements,
                 entries = shape.subcarriers * shape.transmitters * shape.receivers;
    auto coefficients = new_array<cfloat>({gains.frames(), controls});
    auto precoders = new_array<cdouble>(
        {gains.frames(), shape.subcarriers, shape.transmitters, shape.receivers});
    rate_designer designer(shape, {surfaces, offsets_hz}, goal, steps);
    each_frame(gains.frames(), shape, [&](size_t k) {
        designer.design(gains[k], snr, coefficients.mutable_data() + k * controls,
                        precoders.mutable_data() + k * entries);
    });
    return py::make_tuple(coefficients, precoders);
}

/// Returns the channel matrices without the direct path, for surfaces that need a
/// `surface_network`. `patterns` has the shape (frames, subcarriers, values).
array<cdouble> network_responses(const py::tuple& arrays, const std::vector<surface>& surfaces,
                                 const array<cfloat>& patterns)
{
    const batch_gains gains(arrays);
    const band_shape shape = gains.shape(surfaces);
    const size_t receivers = shape.receivers, transmitters = shape.transmitters,
                 elements = shape.elements, count = patterns.shape(2);
    auto responses =
        new_array<cdouble>({gains.frames(), shape.subcarriers, receivers, transmitters});
    channel_state state({transmitters, receivers, elements});
    state.network = surface_network::of(surfaces, gains[0].between);
    state.incident.resize(transmitters * elements);
    each_frame(gains.frames(), shape, [&](size_t frame) {
        band_gains own = gains[frame];
        state.coupling =
            own.between ? state.network->coupling_with(own.between) : state.network->coupling;
        state.crosses.assign(own.crosses,
                             own.crosses + (own.crosses ? receivers * surfaces.size() : 0));
        for (size_t k = frame * shape.subcarriers; k < (frame + 1) * shape.subcarriers; k++) {
            for (size_t i = 0; i < state.incident.size(); i++)
                state.incident[i % transmitters * elements + i / transmitters] = *own.incident++;
            state.reflected.assign(own.reflected, own.reflected + receivers * elements);
            own.reflected += receivers * elements;
            pattern_response(state, patterns.data() + k * count, count,
                             responses.mutable_data() + k * state.direct.size());
        }
    });
    return responses;
}

/// Returns the reflection coefficients of each frame's pattern on each subcarrier.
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
        .def(py::init<std::vector<size_t>, std::vector<double>, bool, bool, bool>(), "antennas"_a,
             "weights"_a, "is_fair"_a, "forces_zeros"_a, "ignores_coupling"_a);
    module.def("draw_frames", &draw_frames);
    module.def("patterns_in_band", &patterns_in_band);
    module.def("network_responses", &network_responses);
    module.def("design_frames", &design_frames);
}

} // namespace gr::ris
