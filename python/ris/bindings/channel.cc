// Binds `channel_state` and `channel_model`, the base class of all channel models.
#include "bindings.h"
#include "patterns.h"

#include "channel/element_response.h"
#include "channel/propagation.h"

namespace gr::ris {
namespace {

uint64_t checked_frame(whole frame)
{
    return checked_count("frame", frame, 0, limits::counter);
}

channel_state state_of(array<cfloat> cascade, const std::optional<array<cfloat>>& direct,
                       whole seed, whole frame)
{
    if (cascade.ndim() == 1)
        cascade = cascade.reshape({py::ssize_t(1), cascade.size(), py::ssize_t(1)});
    if (cascade.ndim() != 3)
        refuse("`cascade` must have the shape (receivers, elements, transmitters), but has ",
               shape_of(cascade));
    channel_state state(checked_shape(cascade.shape(2), cascade.shape(0), cascade.shape(1)));
    state.seed = checked_count("seed", seed, 0, limits::counter);
    state.frame = checked_frame(frame);
    check_finite("cascade", cascade);
    const array<cfloat> by_path = cascade.attr("transpose")(0, 2, 1);
    std::copy_n(by_path.data(), by_path.size(), state.cascade.begin());

    if (direct) {
        if (size_t(direct->size()) != state.direct.size() ||
            (direct->ndim() > 1 && direct->shape(0) != cascade.shape(0)))
            refuse("`direct` must have the shape (", cascade.shape(0), ", ", cascade.shape(2),
                   "), but has ", shape_of(*direct));
        check_finite("direct", *direct);
        std::copy_n(direct->data(), direct->size(), state.direct.begin());
    }
    return state;
}

py::tuple propagate(channel_model::sptr channel, const codebook& book,
                    const array<cfloat>& carriers, const array<double>& patterns, double snr_db,
                    whole frame, whole first_slot)
{
    check_flat(*channel, "propagate", "use a ris.channel_emulator with a `sample_rate`");
    const auto [transmitters, receivers, elements, mirrors] = channel->shape();
    const size_t slots = row_length("carriers", carriers, transmitters);
    const auto indices = whole_numbers<uint32_t>("patterns", patterns, book.patterns());
    if (indices.size() != slots)
        refuse("`carriers` has ", slots, " slots, but `patterns` has ", indices.size());
    if (slots > channel->frame_length())
        refuse("`carriers` has ", slots, " slots, but the channel's `frame_length` is ",
               channel->frame_length());
    const size_t first = checked_count("first_slot", first_slot, 0, channel->frame_length());
    if (first + slots > channel->frame_length())
        refuse("`carriers` has ", slots, " slots, but from `first_slot` ", first, " on, only ",
               channel->frame_length() - first, " remain of the channel's `frame_length`");
    const double noise_power = noise_power_at(snr_db);
    warn_of_gain(book.layers, channel->its_surface());

    propagation air(channel->shape());
    air.draw(*channel, checked_frame(frame));
    air.load(book);
    auto received = new_array<cfloat>({receivers, slots});
    air.send({carriers.data(), transmitters, slots}, indices.data(), first, slots, noise_power,
             {received.mutable_data(), receivers, slots});
    return py::make_tuple(received, csi(air.probe(book, noise_power, first)));
}

csi probe(const channel_model& channel, const codebook& book)
{
    propagation air(channel.shape());
    air.draw(channel, 0);
    air.load(book);
    return air.probe(book, 0);
}

channel_state feedback(const channel_model& channel, whole frame)
{
    channel_state state(channel.shape());
    channel.feed_back(checked_frame(frame), state);
    return state;
}

void check_offset(const channel_model& channel, double offset_hz)
{
    const double carrier =
        channel.its_surface() ? channel.its_surface()->frequency().value_or(1e14) : 1e14;
    checked_number("offset_hz", offset_hz, 1e6 - carrier, 1e14);
}

channel_state state_at(const channel_model& channel, whole frame, double offset_hz)
{
    channel_state state(channel.shape());
    if (offset_hz == 0) {
        channel.draw(checked_frame(frame), state);
        return state;
    }
    check_offset(channel, offset_hz);
    ray_set rays(channel);
    rays.draw(channel, checked_frame(frame));
    rays.sum_at(offset_hz, state);
    return state;
}

array<cdouble> response(const channel_model& channel, const array<cfloat>& coefficients,
                        const array<double>& offsets_hz, whole frame)
{
    const auto [transmitters, receivers, elements, mirrors] = channel.shape();
    const auto pattern = pattern_of(coefficients, channel.its_surface());
    check_pattern(pattern, elements, channel.network().get());
    const size_t count = checked_count("offsets_hz", offsets_hz.size(), 1, 1 << 16);
    ray_set rays(channel);
    rays.draw(channel, checked_frame(frame));
    channel_state state(channel.shape());
    auto gains = new_array<cdouble>({count, receivers, transmitters});
    cdouble* gain = gains.mutable_data();
    const auto surfaces = channel.surfaces();
    for (const double offset_hz : values_of(offsets_hz)) {
        check_offset(channel, offset_hz);
        rays.sum_at(offset_hz, state);
        pattern_response(state, coefficients_at(surfaces, pattern, offset_hz).data(),
                         pattern.size(), gain);
        gain += state.direct.size();
        check_interrupt();
    }
    return gains;
}

array<cdouble> state_response(const channel_state& state, const array<cfloat>& coefficients)
{
    const auto [transmitters, receivers, elements, mirrors] = state.shape;
    std::vector<size_t> shape(coefficients.shape(), coefficients.shape() + coefficients.ndim());
    const size_t count = shape.empty() ? 0 : shape.back();
    if (count != elements && !(state.network && count == state.network->controls))
        refuse("the last axis of `coefficients` must have one value for each of the ", elements,
               " elements, but the shape is ", shape_of(coefficients));
    check_finite("coefficients", coefficients);
    shape.back() = receivers;
    shape.push_back(transmitters);
    auto gains = new_array<cdouble>(shape);
    for (size_t k = 0; k < coefficients.size() / count; k++)
        pattern_response(state, coefficients.data() + k * count, count,
                         gains.mutable_data() + k * state.direct.size());
    return gains;
}

/// Returns the channel matrix of each RF-mirror pattern, of shape (patterns, receivers,
/// transmitters). `table` holds the mirror states, indexed as [pattern][antenna].
py::object mirror_response(const channel_state& state, const array<uint16_t>& table)
{
    codebook book;
    book.groups = state.shape.transmitters;
    book.settings = values_of(table);
    book.probe_every_path(book.groups);
    codebook_response response;
    response.load(state, book);
    return new_array({state.shape.receivers, book.groups, book.patterns()}, response.gains().data())
        .attr("transpose")(2, 0, 1);
}

/// Returns one hop's `gains` as an array of shape (antennas, elements), or None if only the cascade
/// is known.
py::object hop_of(const channel_state& state, const std::vector<cfloat>& gains)
{
    if (!state.has_hops)
        return py::none();
    return new_array({gains.size() / state.shape.elements, state.shape.elements}, gains.data());
}

py::object coupling_of(const channel_state& state)
{
    if (!state.coupling)
        return py::none();
    const size_t elements = state.shape.elements;
    auto values = new_array<cfloat>({elements, elements});
    for (size_t i = 0; i < elements * elements; i++)
        values.mutable_data()[i] = state.coupling->at(i / elements, i % elements);
    return py::object(std::move(values));
}

py::object saved_network(const channel_state& state)
{
    if (!state.network)
        return py::none();
    const auto [power_dbm, noise_dbm] = state.network->levels;
    return py::make_tuple(state.network->surfaces(), state.network->has_between, power_dbm,
                          noise_dbm, coupling_of(state), state.crosses);
}

void restore_network(const py::tuple& saved, channel_state& state)
{
    using maybe = std::optional<double>;
    state.network =
        surface_network::of(saved[0].cast<std::vector<surface>>(), saved[1].cast<bool>(),
                            {saved[2].cast<maybe>(), saved[3].cast<maybe>()});
    if (!saved[4].is_none())
        state.coupling = state.network->coupling_with(saved[4].cast<array<cfloat>>().data());
    state.crosses = saved[5].cast<std::vector<uint8_t>>();
}

py::tuple saved_state(const py::object& object)
{
    const auto& self = object.cast<const channel_state&>();
    return py::make_tuple(object.attr("cascade"), object.attr("direct"), self.seed, self.frame,
                          self.shape.mirrors, self.physical, hop_of(self, self.incident),
                          hop_of(self, self.reflected), saved_network(self));
}

channel_state restored_state(const py::tuple& saved)
{
    auto state = state_of(saved[0].cast<array<cfloat>>(), saved[1].cast<array<cfloat>>(),
                          saved[2].cast<whole>(), saved[3].cast<whole>());
    state.shape.mirrors = saved[4].cast<bool>();
    state.physical = saved[5].cast<bool>();
    if ((state.has_hops = !saved[6].is_none())) {
        state.incident = values_of(saved[6].cast<array<cfloat>>());
        state.reflected = values_of(saved[7].cast<array<cfloat>>());
    }
    if (!saved[8].is_none())
        restore_network(saved[8], state);
    return state;
}

void bind_state(py::module_& module)
{
    py::class_<channel_state> type(module, "channel_state", R"(
The channel of one frame, from which a scheme designs its codebook. All gains are complex
amplitudes.

cascade: the gain via each element, C[r, n, t] = G[r, n] H[n, t], where H is the hop to the
    surface and G the hop from it. Its shape is (receivers, elements, transmitters). For RF
    mirrors, the middle axis is the mirror state.
direct: the direct path's gain, of shape (receivers, transmitters). The default is zero.
seed, frame: a design that makes random choices derives them from these two numbers.

With one antenna at each end, `cascade` may be one-dimensional and `direct` a single number.)");
    bind_pickling(type, &saved_state, &restored_state);
    type.def(py::init(&state_of), "cascade"_a, "direct"_a = py::none(), py::kw_only(), "seed"_a = 1,
             "frame"_a = 0)
        .def_readonly("seed", &channel_state::seed)
        .def_readonly("frame", &channel_state::frame)
        .def_readonly("_physical", &channel_state::physical)
        .def_readonly("_pilots", &channel_state::pilots)
        .def("__repr__",
             [](const channel_state& self) {
                 const auto [transmitters, receivers, elements, mirrors] = self.shape;
                 return "<ris.channel_state of frame {}: {} Tx, {} Rx, {} {}>"_s.format(
                     self.frame, transmitters, receivers, elements,
                     mirrors ? "mirror states" : "elements");
             })
        .def("response", &state_response, "coefficients"_a, R"(
Returns the channel matrix, including the direct path, for these reflection `coefficients`.
Coefficients of shape (..., elements) give a result of shape (..., receivers, transmitters), so one
call can evaluate many patterns.)")
        .def_property_readonly("coupling", &coupling_of,
                               "The S-matrix of the coupling between elements, including any hop "
                               "between surfaces. It is None if there is no coupling.")
        .def_property_readonly("_is_plain", [](const channel_state& self) { return !self.network; })
        .def("_mirror_response", &mirror_response)
        .def_property_readonly(
            "incident",
            [](const channel_state& self) {
                const auto hop = hop_of(self, self.incident);
                return hop.is_none() ? hop : hop.attr("T");
            },
            "The hop H to the surface, of shape (elements, transmitters), or None if only the "
            "cascade is known.")
        .def_property_readonly(
            "reflected", [](const channel_state& self) { return hop_of(self, self.reflected); },
            "The hop G from the surface, of shape (receivers, elements), or None if only the "
            "cascade is known.")
        .def_property_readonly(
            "cascade",
            [](const channel_state& self) {
                const auto [transmitters, receivers, elements, mirrors] = self.shape;
                return new_array({receivers, transmitters, elements}, self.cascade.data())
                    .attr("transpose")(0, 2, 1);
            },
            "The complex gain via each element, of shape (receivers, elements, transmitters).")
        .def_property_readonly(
            "direct",
            [](const channel_state& self) {
                return new_array({self.shape.receivers, self.shape.transmitters},
                                 self.direct.data());
            },
            "The direct path's complex gain, of shape (receivers, transmitters).");
}

void bind_model(py::module_& module)
{
    using model = channel_model;
    py::class_<model, model::sptr>(
        module, "channel_model",
        "A block-fading channel, whose gains depend only on the seed and the frame number.")
        .def_property_readonly("transmitters",
                               [](const model& self) { return self.shape().transmitters; })
        .def_property_readonly("receivers",
                               [](const model& self) { return self.shape().receivers; })
        .def_property_readonly(
            "elements", [](const model& self) { return self.shape().elements; },
            "The number of elements, counting V and H separately. With RF mirrors, it is the "
            "number of states per antenna.")
        .def_property_readonly("frame_length", &model::frame_length,
                               "The length of a frame in slots (not symbols).")
        .def_property_readonly("seed", &model::seed)
        .def_property_readonly("surfaces", &model::surfaces,
                               "The surfaces, in the order of their elements. A channel from a "
                               "file, or one with RF mirrors, has none.")
        .def_property_readonly("fades", &model::fades,
                               "Whether the link's quality varies from frame to frame.")
        .def("__str__",
             [](const model& self) {
                 return "{} Tx, {} Rx"_s.format(self.shape().transmitters, self.shape().receivers);
             })
        .def_property_readonly(
            "coherence_frames", &model::coherence_frames,
            "Roughly how many consecutive frames are correlated, or 1 if frames are independent.")
        .def_property_readonly(
            "draws", &model::draws,
            "The number of frames after which the channel repeats, or None if it never does.")
        .def("state", &state_at, "frame"_a = 0, py::kw_only(), "offset_hz"_a = 0,
             "Returns the true channel of one frame, at `offset_hz` from the carrier frequency.")
        .def("response", &response, "coefficients"_a, "offsets_hz"_a, "frame"_a = 0, R"(
Returns the frequency response of one frame while the surface holds a pattern, of shape (offsets,
receivers, transmitters). `coefficients` are the reflection coefficients at the carrier frequency,
and `offsets_hz` are offsets from the carrier. The result includes the direct path, and the
elements' own frequency response if that was measured.)")
        .def_property_readonly("_feeds_back_exactly", &model::feeds_back_exactly)
        .def_property_readonly("_is_plain", [](const model& self) { return !self.network(); })
        .def_property_readonly("_noise_dbm",
                               [](const model& self) {
                                   return self.network() && self.network()->is_active
                                              ? self.network()->levels.noise_dbm
                                              : std::nullopt;
                               })
        .def("_probe", &probe)
        .def("_check_flat", &check_flat)
        .def("feedback", &feedback, "frame"_a = 0,
             "Returns the CSI that the transmitter has for one frame.")
        .def("propagate", &propagate, "codebook"_a, "carriers"_a, "patterns"_a, "snr_db"_a,
             "frame"_a = 0, py::kw_only(), "first_slot"_a = 0, R"(
Passes up to one frame of slots through the channel, exactly as the channel emulator would.

carriers: complex amplitudes, of shape (transmitters, slots).
patterns: indices into `codebook`, of shape (slots,).
snr_db: 1/N0 in dB for a unit-energy carrier. Infinity switches the noise off.
frame: the frame's number, which decides its gains.
first_slot: the slot of that frame at which this call starts.

The noise depends only on the seed, the frame and the slot, so averaging repeated calls does not
reduce it. To send more slots within one frame, such as further pilots, set `first_slot` to the slot
at which the previous call ended.

Returns the received samples, of shape (receivers, slots), and the detector's `csi`.)");
}

} // namespace

void bind_channel(py::module_& module)
{
    bind_state(module);
    bind_model(module);
}

} // namespace gr::ris
