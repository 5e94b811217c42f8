#include "bindings.h"

#include <gnuradio/ris/fading_channel.h>
#include <gnuradio/ris/mirror_channel.h>
#include <gnuradio/ris/polarized_channel.h>

#include "channel/propagation.h"

namespace gr::ris {
namespace {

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
    state.frame = checked_count("frame", frame, 0, limits::counter);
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
                    whole frame)
{
    const auto [transmitters, receivers, elements, mirrors] = channel->shape();
    const size_t slots = row_length("carriers", carriers, transmitters);
    const auto indices = whole_numbers<uint32_t>("patterns", patterns, book.patterns());
    if (indices.size() != slots)
        refuse("`carriers` has ", slots, " slots, but `patterns` has ", indices.size());
    if (slots > channel->frame_length())
        refuse("`carriers` has ", slots, " slots, but the channel's `frame_length` is ",
               channel->frame_length());
    const double noise_power = noise_power_at(snr_db);

    propagation air(channel->shape());
    air.draw(*channel, checked_count("frame", frame, 0, limits::counter));
    air.load(book);
    auto received = new_array<cfloat>({receivers, slots});
    air.send({carriers.data(), transmitters, slots}, indices.data(), 0, slots, noise_power,
             {received.mutable_data(), receivers, slots});
    return py::make_tuple(received, csi(air.probe(book, noise_power)));
}

void bind_state(py::module_& module)
{
    py::class_<channel_state>(module, "channel_state", R"(
What a scheme designs from: the cascade C[r, n, t] = G[r, n] H[n, t], shaped
(receivers, elements, transmitters), and the direct path, shaped (receivers, transmitters).
With one antenna a side, a flat cascade and a single number will do. For mirrors, the cascade is the
table of gains, with an antenna's states in place of elements.

A design that makes random choices takes them from `seed` and `frame`.)")
        .def(py::init(&state_of), "cascade"_a, "direct"_a = py::none(), py::kw_only(), "seed"_a = 1,
             "frame"_a = 0)
        .def_readonly("seed", &channel_state::seed)
        .def_readonly("frame", &channel_state::frame)
        .def_property_readonly(
            "cascade",
            [](const channel_state& self) {
                const auto [transmitters, receivers, elements, mirrors] = self.shape;
                return new_array({receivers, transmitters, elements}, self.cascade.data())
                    .attr("transpose")(0, 2, 1);
            })
        .def_property_readonly("direct", [](const channel_state& self) {
            return new_array({self.shape.receivers, self.shape.transmitters}, self.direct.data());
        });
}

void bind_model(py::module_& module)
{
    using model = channel_model;
    py::class_<model, model::sptr>(module, "channel_model",
                                   "The channel of every frame, as a function of seed and frame.")
        .def_property_readonly("transmitters",
                               [](const model& self) { return self.shape().transmitters; })
        .def_property_readonly("receivers",
                               [](const model& self) { return self.shape().receivers; })
        .def_property_readonly("elements", [](const model& self) { return self.shape().elements; })
        .def_property_readonly("frame_length", &model::frame_length,
                               "Slots over which the channel stands still.")
        .def_property_readonly("seed", &model::seed)
        .def_property_readonly("fades", &model::fades,
                               "Whether some frames are better than others.")
        .def("__str__",
             [](const model& self) {
                 return "{} Tx, {} Rx"_s.format(self.shape().transmitters, self.shape().receivers);
             })
        .def(
            "state",
            [](const model& self, whole frame) {
                channel_state state(self.shape());
                self.draw(checked_count("frame", frame, 0, limits::counter), state);
                return state;
            },
            "frame"_a = 0, "The channel of one frame.")
        .def("propagate", &propagate, "codebook"_a, "carriers"_a, "patterns"_a, "snr_db"_a,
             "frame"_a = 0, R"(
Sends up to one frame of slots, exactly as the channel emulator would.

`carriers` is shaped (transmitters, slots), and `patterns` has one index into `codebook` a slot.
`snr_db` is 1/N0 for a unit-energy carrier; infinity switches the noise off.
Returns the received samples, shaped (receivers, slots), and their `csi`.)");
}

void bind_fading(py::module_& module)
{
    const fading_options usual;
    py::class_<fading_channel, channel_model, fading_channel::sptr>(module, "fading_channel", R"(
Block fading that is independent between elements, antennas and frames of `frame_length` slots.

The incident hop runs from the transmitters to the surface, and the reflected hop on to the
receivers. Each has a mean power gain an element, in dB, and a Rician factor K, the fixed over the
scattered power: 0 is Rayleigh, and infinity never fades. `direct_ratio` is the direct path's mean
power over that of a focused surface, E|d|^2 / E[(sum |c|)^2].)")
        .def(py::init([](const surface& surface, whole frame_length, whole seed, whole transmitters,
                         whole receivers, double incident_k, double reflected_k,
                         double incident_gain_db, double reflected_gain_db, double direct_ratio,
                         double direct_k) {
                 return fading_channel::make(surface, {frame_length, seed, transmitters, receivers,
                                                       incident_k, reflected_k, incident_gain_db,
                                                       reflected_gain_db, direct_ratio, direct_k});
             }),
             "surface"_a, py::kw_only(), "frame_length"_a = usual.frame_length,
             "seed"_a = usual.seed, "transmitters"_a = usual.transmitters,
             "receivers"_a = usual.receivers, "incident_k"_a = usual.incident_k,
             "reflected_k"_a = usual.reflected_k, "incident_gain_db"_a = usual.incident_gain_db,
             "reflected_gain_db"_a = usual.reflected_gain_db, "direct_ratio"_a = usual.direct_ratio,
             "direct_k"_a = usual.direct_k);
}

void bind_polarized(py::module_& module)
{
    const polarized_options usual;
    py::class_<polarized_channel, channel_model, polarized_channel::sptr>(module,
                                                                          "polarized_channel", R"(
Plane waves in line of sight, across a dual-polarized surface of half-wavelength pitch. Both ends
have a V and an H antenna, and the carrier's phase is drawn anew each frame.

The receiver is rotated by `rotation_deg`, and by `rotation_deg_per_slot` more each slot. What the
detector is told of that has a Gaussian error each frame, with the standard deviation
`rotation_error_deg`. At `gain_db` 0, the SNR of a focused surface is DPolSK's gamma.)")
        .def(
            py::init([](const surface& surface, whole frame_length, whole seed, double rotation_deg,
                        double rotation_deg_per_slot, double rotation_error_deg,
                        double source_angle_deg, double target_angle_deg, double gain_db) {
                return polarized_channel::make(
                    surface, {frame_length, seed, rotation_deg, rotation_deg_per_slot,
                              rotation_error_deg, source_angle_deg, target_angle_deg, gain_db});
            }),
            "surface"_a, py::kw_only(), "frame_length"_a = usual.frame_length,
            "seed"_a = usual.seed, "rotation_deg"_a = usual.rotation_deg,
            "rotation_deg_per_slot"_a = usual.rotation_deg_per_slot,
            "rotation_error_deg"_a = usual.rotation_error_deg,
            "source_angle_deg"_a = usual.source_angle_deg,
            "target_angle_deg"_a = usual.target_angle_deg, "gain_db"_a = usual.gain_db);
}

void bind_mirrors(py::module_& module)
{
    const mirror_options usual;
    py::class_<mirror_channel, channel_model, mirror_channel::sptr>(module, "mirror_channel", R"(
Two transmit antennas with `mirrors` RF mirrors each, so 2^mirrors states. The gain of every antenna,
state and receiver is Rayleigh block fading of mean power `gain_db`, independent of the others.)")
        .def(py::init([](whole mirrors, whole receivers, whole frame_length, whole seed,
                         double gain_db) {
                 return mirror_channel::make({mirrors, receivers, frame_length, seed, gain_db});
             }),
             py::kw_only(), "mirrors"_a = usual.mirrors, "receivers"_a = usual.receivers,
             "frame_length"_a = usual.frame_length, "seed"_a = usual.seed,
             "gain_db"_a = usual.gain_db);
}

} // namespace

void bind_channels(py::module_& module)
{
    bind_state(module);
    bind_model(module);
    bind_fading(module);
    bind_polarized(module);
    bind_mirrors(module);
}

} // namespace gr::ris
