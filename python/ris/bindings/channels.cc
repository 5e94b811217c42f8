// Binds the constructors of the statistical and recorded channel models.
#include "bindings.h"
#include "given.h"

#include <gnuradio/ris/fading_channel.h>
#include <gnuradio/ris/imperfect_csi.h>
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
Block fading, which by default is Rayleigh and independent for every element and antenna. The
incident hop runs from the transmitters to the surface, and the reflected hop from the surface to
the receivers.

frame_length: the slots (not symbols) for which the channel stays constant.
incident_k, reflected_k, direct_k: Rician K-factors, as linear ratios of line-of-sight power to
    scattered power. 0 gives Rayleigh fading, and infinity gives no fading.
incident_gain_db, reflected_gain_db: each hop's mean power gain per element.
direct_ratio: the direct path's mean power relative to the path via a co-phased surface, E|d|^2
    / E[(sum |c|)^2], as a linear ratio.
doppler_per_frame: the maximum Doppler shift in hertz times the frame duration in seconds.
    Without it, frames fade independently.
delay_spread: the RMS delay spread in seconds. At 0, the channel has no echoes.
delay_profile: the power-delay profile: "exponential", or "TDL-A" to "TDL-E" of 3GPP TR 38.901.
nakagami_m: the shape parameter m. If it is given, Nakagami-m fading replaces Rayleigh fading on
    each hop that fades.
spatial_correlation: if true, the scattered gains of two elements at a distance d have the
    correlation sinc(2 d / wavelength). If the surface has no `pitch`, half a wavelength is assumed.
direct_gain_db: the direct path's mean power gain, as an alternative to `direct_ratio`. This gain
    does not depend on the size of the surface.)")
        .def(py::init([](const surface& surface, whole frame_length, whole seed, whole transmitters,
                         whole receivers, double incident_k, double reflected_k,
                         double incident_gain_db, double reflected_gain_db, double direct_ratio,
                         double direct_k, std::optional<double> doppler_per_frame,
                         double delay_spread, std::string delay_profile,
                         std::optional<double> nakagami_m, bool spatial_correlation,
                         std::optional<double> direct_gain_db) {
                 return fading_channel::make(surface, {frame_length,
                                                       seed,
                                                       transmitters,
                                                       receivers,
                                                       incident_k,
                                                       reflected_k,
                                                       incident_gain_db,
                                                       reflected_gain_db,
                                                       direct_ratio,
                                                       direct_k,
                                                       doppler_per_frame,
                                                       {delay_spread, delay_profile},
                                                       nakagami_m,
                                                       spatial_correlation,
                                                       direct_gain_db});
             }),
             "surface"_a, py::kw_only(), "frame_length"_a = defaults.frame_length,
             "seed"_a = defaults.seed, "transmitters"_a = defaults.transmitters,
             "receivers"_a = defaults.receivers, "incident_k"_a = defaults.incident_k,
             "reflected_k"_a = defaults.reflected_k,
             "incident_gain_db"_a = defaults.incident_gain_db,
             "reflected_gain_db"_a = defaults.reflected_gain_db,
             "direct_ratio"_a = defaults.direct_ratio, "direct_k"_a = defaults.direct_k,
             "doppler_per_frame"_a = py::none(), "delay_spread"_a = 0,
             "delay_profile"_a = "exponential", "nakagami_m"_a = py::none(),
             "spatial_correlation"_a = false, "direct_gain_db"_a = py::none());
}

void bind_polarized(py::module_& module)
{
    const polarized_options defaults;
    py::class_<polarized_channel, channel_model, polarized_channel::sptr>(module,
                                                                          "polarized_channel", R"(
A line-of-sight, plane-wave channel via a dual-polarized surface of half-wavelength pitch. Both
ends have a V and an H antenna, and each frame has a new random carrier phase.

frame_length: the length of a frame in slots (not symbols).
rotation_deg: the rotation of the receiver's V and H axes at the start.
rotation_deg_per_slot: the further rotation in each slot.
rotation_error_deg: the standard deviation of the Gaussian error in the rotation that the
    detector's CSI reports. The error is drawn once per frame.
source_angle_deg, target_angle_deg: the directions of the two ends, from the surface's normal.
gain_db: the power gain via a co-phased surface. At 0 dB, the emulator's `snr_db` is the SNR at
    each receive antenna, which the DPolSK paper calls gamma.
delay_spread: the RMS delay spread in seconds. At 0, the channel has no echoes.
delay_profile: the power-delay profile: "exponential", or "TDL-A" to "TDL-E" of 3GPP TR 38.901.)")
        .def_property_readonly("gain_db", &polarized_channel::gain_db,
                               "The channel's power gain in dB.")
        .def(
            py::init([](const surface& surface, whole frame_length, whole seed, double rotation_deg,
                        double rotation_deg_per_slot, double rotation_error_deg,
                        double source_angle_deg, double target_angle_deg, double gain_db,
                        double delay_spread, std::string delay_profile) {
                return polarized_channel::make(surface, {frame_length,
                                                         seed,
                                                         rotation_deg,
                                                         rotation_deg_per_slot,
                                                         rotation_error_deg,
                                                         source_angle_deg,
                                                         target_angle_deg,
                                                         gain_db,
                                                         {delay_spread, delay_profile}});
            }),
            "surface"_a, py::kw_only(), "frame_length"_a = defaults.frame_length,
            "seed"_a = defaults.seed, "rotation_deg"_a = defaults.rotation_deg,
            "rotation_deg_per_slot"_a = defaults.rotation_deg_per_slot,
            "rotation_error_deg"_a = defaults.rotation_error_deg,
            "source_angle_deg"_a = defaults.source_angle_deg,
            "target_angle_deg"_a = defaults.target_angle_deg, "gain_db"_a = defaults.gain_db,
            "delay_spread"_a = 0, "delay_profile"_a = "exponential");
}

void bind_mirrors(py::module_& module)
{
    const mirror_options defaults;
    py::class_<mirror_channel, channel_model, mirror_channel::sptr>(module, "mirror_channel", R"(
A channel from two transmit antennas with switchable RF mirrors. Each combination of transmit
antenna, mirror state and receiver has its own independent block fading, which by default is
Rayleigh.

mirrors: RF mirrors per antenna. Each antenna has 2^mirrors states.
frame_length: the slots (not symbols) for which the channel stays constant.
gain_db: the mean power gain of each path.
doppler_per_frame: the maximum Doppler shift in hertz times the frame duration in seconds.
    Without it, frames fade independently.
delay_spread: the RMS delay spread in seconds. At 0, the channel has no echoes.
delay_profile: the power-delay profile: "exponential", or "TDL-A" to "TDL-E" of 3GPP TR 38.901.
rician_k: each path's K-factor, as a linear ratio. The line of sight is the same in all states.
nakagami_m: the shape parameter m. If it is given, Nakagami-m fading replaces Rayleigh fading.)")
        .def_property_readonly("gain_db", &mirror_channel::gain_db,
                               "The channel's power gain in dB.")
        .def(py::init([](whole mirrors, whole receivers, whole frame_length, whole seed,
                         double gain_db, std::optional<double> doppler_per_frame,
                         double delay_spread, std::string delay_profile, double rician_k,
                         std::optional<double> nakagami_m) {
                 return mirror_channel::make({mirrors,
                                              receivers,
                                              frame_length,
                                              seed,
                                              gain_db,
                                              doppler_per_frame,
                                              {delay_spread, delay_profile},
                                              rician_k,
                                              nakagami_m});
             }),
             py::kw_only(), "mirrors"_a = defaults.mirrors, "receivers"_a = defaults.receivers,
             "frame_length"_a = defaults.frame_length, "seed"_a = defaults.seed,
             "gain_db"_a = defaults.gain_db, "doppler_per_frame"_a = py::none(),
             "delay_spread"_a = 0, "delay_profile"_a = "exponential", "rician_k"_a = 0,
             "nakagami_m"_a = py::none());
}

/// Binds `recorded_channel`. Its arrays have the shapes that `recorded_channel::gains` documents,
/// and `frame_length` is in slots. The Python code that reads the arrays from a file checks their
/// values.
void bind_recorded(py::module_& module)
{
    py::class_<recorded_channel, channel_model, std::shared_ptr<recorded_channel>>(
        module, "recorded_channel", py::dynamic_attr())
        .def(py::init([](const array<cfloat>& h, const array<cfloat>& g, const array<cfloat>& d,
                         bool has_hops, whole frame_length, whole seed) {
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
                                        values(d, receivers * transmitters), has_hops},
                frame_length, seed);
        }))
        .def("__repr__",
             [](const recorded_channel& self) {
                 const auto [transmitters, receivers, elements, mirrors] = self.shape();
                 return "<ris channel from a file: {} draws, {} Tx, {} Rx, {} elements>"_s.format(
                     *self.draws(), transmitters, receivers, elements);
             })
        .def("__reduce__", [](const py::object& object) {
            const auto& self = object.cast<const recorded_channel&>();
            const auto [transmitters, receivers, elements, mirrors] = self.shape();
            const auto& [h, g, d, has_hops] = self.all_gains();
            const size_t draws = *self.draws();
            const auto arguments =
                py::make_tuple(new_array({draws, transmitters, elements}, h.data()),
                               new_array({draws, receivers, elements}, g.data()),
                               new_array({draws, receivers, transmitters}, d.data()), has_hops,
                               self.frame_length(), self.seed());
            return py::make_tuple(py::type::of(object), arguments, object.attr("__dict__"));
        });
    module.def("check_shape", [](whole transmitters, whole receivers, whole elements) {
        checked_shape(transmitters, receivers, elements);
    });
}

void bind_feedback(py::module_& module)
{
    py::class_<imperfect_feedback, channel_model, imperfect_feedback::sptr>(
        module, "imperfect_feedback", R"(
Wraps `channel` so that the transmitter's CSI is delayed, noisy or both. The detector's CSI
stays exact.

delay_frames: the age of the CSI from which each frame is designed, in frames.
error_db: the power of the Gaussian error on each gain, relative to the mean power of the
    frame's cascade gains. Without it, there is no error.
phase_noise_deg: the standard deviation of a Gaussian error in each element's phase, which is drawn
    once per frame. The true channel and the detector's CSI include this error, but the
    transmitter's CSI does not.)")
        .def(py::init([](given<channel_model> channel, whole delay_frames,
                         std::optional<double> error_db, double phase_noise_deg) {
                 return imperfect_feedback::make(
                     channel.used_by("imperfect_feedback", channel_methods),
                     {delay_frames, error_db, phase_noise_deg});
             }),
             "channel"_a, py::kw_only(), "delay_frames"_a = 0, "error_db"_a = py::none(),
             "phase_noise_deg"_a = 0);
}

void bind_csi_errors(py::module_& module)
{
    py::class_<imperfect_csi, channel_model, imperfect_csi::sptr>(module, "imperfect_csi", R"(
Wraps `channel` so that the detector's CSI is an estimate. The transmitter's CSI stays as it is.

pilots: each probe is estimated from this many pilots, so its CSI has noise of power N0 / pilots.
rotation_error_deg: the standard deviation of a Gaussian error in the rotation of a dual-polarized
    receiver, which is drawn once a frame.)")
        .def(py::init([](given<channel_model> channel, std::optional<whole> pilots,
                         double rotation_error_deg) {
                 return imperfect_csi::make(channel.used_by("imperfect_csi", channel_methods),
                                            {std::optional<int64_t>(pilots), rotation_error_deg});
             }),
             "channel"_a, py::kw_only(), "pilots"_a = py::none(), "rotation_error_deg"_a = 0);
}

} // namespace

void bind_channels(py::module_& module)
{
    bind_fading(module);
    bind_polarized(module);
    bind_mirrors(module);
    bind_recorded(module);
    bind_feedback(module);
    bind_csi_errors(module);
}

} // namespace gr::ris
