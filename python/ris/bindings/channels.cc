// The channel models' constructors.
#include "bindings.h"

#include <gnuradio/ris/fading_channel.h>
#include <gnuradio/ris/geometric_channel.h>
#include <gnuradio/ris/imperfect_feedback.h>
#include <gnuradio/ris/mirror_channel.h>
#include <gnuradio/ris/polarized_channel.h>

#include "channel/recorded_channel.h"

namespace gr::ris {
namespace {

void bind_fading(py::module_& module)
{
    const fading_options defaults;
    py::class_<fading_channel, channel_model, fading_channel::sptr>(module, "fading_channel", R"(
Block fading that is independent between elements and antennas, in frames of `frame_length` slots.

The incident hop runs from the transmitters to the surface, and the reflected hop on to the
receivers. Each has a mean power gain an element, in dB, and a Rician factor K, the fixed over the
scattered power: 0 is Rayleigh, and infinity never fades. `direct_ratio` is the direct path's mean
power over that of a focused surface, E|d|^2 / E[(sum |c|)^2].

Frames are independent, unless `doppler_per_frame` gives the Doppler shift times a frame's duration.)")
        .def(py::init([](const surface& surface, whole frame_length, whole seed, whole transmitters,
                         whole receivers, double incident_k, double reflected_k,
                         double incident_gain_db, double reflected_gain_db, double direct_ratio,
                         double direct_k, std::optional<double> doppler_per_frame) {
                 return fading_channel::make(surface, {frame_length, seed, transmitters, receivers,
                                                       incident_k, reflected_k, incident_gain_db,
                                                       reflected_gain_db, direct_ratio, direct_k,
                                                       doppler_per_frame});
             }),
             "surface"_a, py::kw_only(), "frame_length"_a = defaults.frame_length,
             "seed"_a = defaults.seed, "transmitters"_a = defaults.transmitters,
             "receivers"_a = defaults.receivers, "incident_k"_a = defaults.incident_k,
             "reflected_k"_a = defaults.reflected_k,
             "incident_gain_db"_a = defaults.incident_gain_db,
             "reflected_gain_db"_a = defaults.reflected_gain_db,
             "direct_ratio"_a = defaults.direct_ratio, "direct_k"_a = defaults.direct_k,
             "doppler_per_frame"_a = py::none());
}

void bind_polarized(py::module_& module)
{
    const polarized_options defaults;
    py::class_<polarized_channel, channel_model, polarized_channel::sptr>(module,
                                                                          "polarized_channel", R"(
Plane waves in line of sight, across a dual-polarized surface of half-wavelength pitch. Both ends
have a V and an H antenna, and the carrier's phase is drawn anew each frame.

The receiver is rotated by `rotation_deg`, and by `rotation_deg_per_slot` more each slot. What the
detector is told of that has a Gaussian error each frame, with the standard deviation
`rotation_error_deg`. At `gain_db` 0, the SNR of a focused surface is DPolSK's gamma.)")
        .def_property_readonly("gain_db", &polarized_channel::gain_db)
        .def(
            py::init([](const surface& surface, whole frame_length, whole seed, double rotation_deg,
                        double rotation_deg_per_slot, double rotation_error_deg,
                        double source_angle_deg, double target_angle_deg, double gain_db) {
                return polarized_channel::make(
                    surface, {frame_length, seed, rotation_deg, rotation_deg_per_slot,
                              rotation_error_deg, source_angle_deg, target_angle_deg, gain_db});
            }),
            "surface"_a, py::kw_only(), "frame_length"_a = defaults.frame_length,
            "seed"_a = defaults.seed, "rotation_deg"_a = defaults.rotation_deg,
            "rotation_deg_per_slot"_a = defaults.rotation_deg_per_slot,
            "rotation_error_deg"_a = defaults.rotation_error_deg,
            "source_angle_deg"_a = defaults.source_angle_deg,
            "target_angle_deg"_a = defaults.target_angle_deg, "gain_db"_a = defaults.gain_db);
}

void bind_mirrors(py::module_& module)
{
    const mirror_options defaults;
    py::class_<mirror_channel, channel_model, mirror_channel::sptr>(module, "mirror_channel", R"(
Two transmit antennas with `mirrors` RF mirrors each, so 2^mirrors states. The gain of every antenna,
state and receiver is Rayleigh block fading of mean power `gain_db`, independent of the others.

Frames are independent, unless `doppler_per_frame` gives the Doppler shift times a frame's duration.)")
        .def_property_readonly("gain_db", &mirror_channel::gain_db)
        .def(py::init([](whole mirrors, whole receivers, whole frame_length, whole seed,
                         double gain_db, std::optional<double> doppler_per_frame) {
                 return mirror_channel::make(
                     {mirrors, receivers, frame_length, seed, gain_db, doppler_per_frame});
             }),
             py::kw_only(), "mirrors"_a = defaults.mirrors, "receivers"_a = defaults.receivers,
             "frame_length"_a = defaults.frame_length, "seed"_a = defaults.seed,
             "gain_db"_a = defaults.gain_db, "doppler_per_frame"_a = py::none());
}

std::vector<position> positions_of(const char* name, const array<double>& metres)
{
    if (metres.ndim() < 1 || metres.ndim() > 2 || metres.shape(metres.ndim() - 1) != 3 ||
        metres.size() == 0 || metres.size() > 3 * limits::antennas)
        refuse('`', name, "` must be (x, y, z), or up to ", limits::antennas,
               " of them, but has the shape ", shape_of(metres));
    std::vector<position> positions(metres.size() / 3);
    std::memcpy(positions.data(), metres.data(), metres.nbytes());
    return positions;
}

void bind_geometric(py::module_& module)
{
    using maybe = std::optional<double>;
    const geometric_options defaults;
    py::class_<geometric_channel, channel_model, geometric_channel::sptr>(module,
                                                                          "geometric_channel", R"(
Spherical waves between antennas and elements that stand in space, with their patterns, polarizations
and path loss. The surface needs a `frequency`.

Positions are (x, y, z) in metres, with z up. `source` and `receiver` may each list several antennas.
They point at the surface's centre, or at their aim, and are rolled from vertical polarization. The
surface faces along x, unless `surface_orientation_deg` gives a yaw, tilt and roll. An element's
amplitude follows the cosine to the power `element_exponent`.

The direct path is blocked, unless `direct_gain_db` gives its gain over free space. A finite Rician
factor K adds `scatterers` plane waves, from all round or within `angular_spread_deg` of the antenna.
They are drawn anew each frame, unless `doppler_per_frame` gives the Doppler shift times a frame's
duration.)")
        .def(py::init([](const surface& surface, const array<double>& source,
                         const array<double>& receiver, whole frame_length, whole seed,
                         double source_gain_dbi, double receiver_gain_dbi,
                         std::optional<position> source_aim, std::optional<position> receiver_aim,
                         double source_roll_deg, double receiver_roll_deg,
                         position surface_position, position surface_orientation_deg,
                         double element_exponent, double incident_k, double reflected_k,
                         maybe direct_gain_db, double direct_k, whole scatterers,
                         maybe angular_spread_deg, maybe doppler_per_frame) {
                 return geometric_channel::make(
                     surface, {{positions_of("source", source), source_gain_dbi, source_aim,
                                source_roll_deg},
                               {positions_of("receiver", receiver), receiver_gain_dbi, receiver_aim,
                                receiver_roll_deg},
                               frame_length,
                               seed,
                               surface_position,
                               surface_orientation_deg,
                               element_exponent,
                               incident_k,
                               reflected_k,
                               direct_gain_db,
                               direct_k,
                               scatterers,
                               angular_spread_deg,
                               doppler_per_frame});
             }),
             "surface"_a, "source"_a, "receiver"_a, py::kw_only(),
             "frame_length"_a = defaults.frame_length, "seed"_a = defaults.seed,
             "source_gain_dbi"_a = 0, "receiver_gain_dbi"_a = 0, "source_aim"_a = py::none(),
             "receiver_aim"_a = py::none(), "source_roll_deg"_a = 0, "receiver_roll_deg"_a = 0,
             "surface_position"_a = defaults.surface_position,
             "surface_orientation_deg"_a = defaults.surface_orientation_deg,
             "element_exponent"_a = defaults.element_exponent, "incident_k"_a = defaults.incident_k,
             "reflected_k"_a = defaults.reflected_k, "direct_gain_db"_a = py::none(),
             "direct_k"_a = defaults.direct_k, "scatterers"_a = defaults.scatterers,
             "angular_spread_deg"_a = py::none(), "doppler_per_frame"_a = py::none());
}

/// Its arrays are shaped as `recorded_channel::gains` says. Their reader checks the values.
void bind_recorded(py::module_& module)
{
    py::class_<recorded_channel, channel_model, std::shared_ptr<recorded_channel>>(
        module, "recorded_channel")
        .def(py::init([](const array<cfloat>& h, const array<cfloat>& g, const array<cfloat>& d,
                         whole frame_length, whole seed) {
            const auto shape = checked_shape(h.shape(1), g.shape(1), h.shape(2));
            const auto values = [draws = h.shape(0)](const array<cfloat>& gains, size_t each) {
                if (draws == 0 || size_t(gains.size()) != draws * each)
                    refuse("the arrays of a recorded channel do not fit together");
                return std::vector<cfloat>(gains.data(), gains.data() + gains.size());
            };
            const auto [transmitters, receivers, elements, mirrors] = shape;
            return std::make_shared<recorded_channel>(
                shape,
                recorded_channel::gains{values(h, transmitters * elements),
                                        values(g, receivers * elements),
                                        values(d, receivers * transmitters)},
                frame_length, seed);
        }));
    module.def("check_shape", [](whole transmitters, whole receivers, whole elements) {
        checked_shape(transmitters, receivers, elements);
    });
}

void bind_feedback(py::module_& module)
{
    py::class_<imperfect_feedback, channel_model, imperfect_feedback::sptr>(
        module, "imperfect_feedback", R"(
The same `channel`, of which the transmitter has only late or noisy knowledge. It designs each frame
from the channel of `delay_frames` before, with a Gaussian error on each gain. `error_db` is that error's
power over the mean power of the frame's cascades. The detector is still told the truth.)")
        .def(py::init([](channel_model::sptr channel, whole delay_frames,
                         std::optional<double> error_db) {
                 return imperfect_feedback::make(channel, {delay_frames, error_db});
             }),
             "channel"_a, py::kw_only(), "delay_frames"_a = 0, "error_db"_a = py::none());
}

} // namespace

void bind_channels(py::module_& module)
{

    bind_fading(module);
    bind_polarized(module);
    bind_mirrors(module);
    bind_geometric(module);
    bind_recorded(module);
    bind_feedback(module);
}

} // namespace gr::ris
