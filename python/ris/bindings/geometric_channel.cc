#include "bindings.h"
#include "patterns.h"

#include <gnuradio/ris/geometric_channel.h>

namespace gr::ris {
namespace {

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

/// Computes the gains in batches, and checks for Ctrl-C after each batch.
array<cdouble> gains_at(const geometric_channel& channel, const array<cfloat>& coefficients,
                        const array<double>& positions, double offset_hz)
{
    if (positions.ndim() < 1 || positions.shape(positions.ndim() - 1) != 3)
        refuse("the last axis of `positions` must be (x, y, z), but the shape is ",
               shape_of(positions));
    const auto [transmitters, receivers, elements, mirrors] = channel.shape();
    const size_t count = positions.size() / 3, batch = std::max<size_t>(64, (1 << 22) / elements);
    std::vector<size_t> shape(positions.shape(), positions.shape() + positions.ndim());
    shape.back() = transmitters;
    auto gains = new_array<cdouble>(shape);
    const auto pattern = pattern_of(coefficients, channel.its_surface());
    for (size_t first = 0; first < count; first += batch) {
        std::vector<position> places(std::min(batch, count - first));
        std::memcpy(places.data(), positions.data() + 3 * first, places.size() * sizeof(position));
        const auto own = unlocked([&] { return channel.gains_at(pattern, places, offset_hz); });
        std::copy(own.begin(), own.end(), gains.mutable_data() + first * transmitters);
        check_interrupt();
    }
    return gains;
}

} // namespace

void bind_geometric_channel(py::module_& module)
{
    using maybe = std::optional<double>;
    const geometric_options defaults;
    py::class_<geometric_channel, channel_model, geometric_channel::sptr>(module,
                                                                          "geometric_channel", R"(
A channel computed from the positions of the antennas and elements. It models spherical waves,
radiation patterns, polarization and path loss. The surface must have a `frequency`.

source, receiver: antenna positions (x, y, z) in metres with z up, of shape (3,) or (antennas,
    3).
frame_length: the slots (not symbols) for which the channel stays constant.
source_aim, receiver_aim: the point that the antennas face. The default is the surface's centre.
source_roll_deg, receiver_roll_deg: the rotation about the boresight. At 0 the polarization is
    vertical.
surface_orientation_deg: yaw, tilt and roll. With all three at 0, the surface faces along +x.
element_exponent: the exponent q of an element's radiation pattern, whose amplitude is
    cos(angle from the normal)^q.
direct_gain_db: the direct path's gain relative to free space. Without it, that path is blocked.
incident_k, reflected_k, direct_k: linear Rician K-factors. Infinity means pure line of sight.
scatterers: the number of plane waves that make up the scattering on each hop.
angular_spread_deg: the standard deviation of those waves' directions about the direction of the
    antenna. Without it, scattering is isotropic.
doppler_per_frame: the maximum Doppler shift in hertz times the frame duration in seconds.
    Without it, frames fade independently.
delay_spread: the RMS delay spread in seconds. At 0, the channel has no echoes.
delay_profile: the power-delay profile: "exponential", or "TDL-A" to "TDL-E" of 3GPP TR 38.901.)")
        .def(
            py::init([](const surface& surface, const array<double>& source,
                        const array<double>& receiver, whole frame_length, whole seed,
                        double source_gain_dbi, double receiver_gain_dbi,
                        std::optional<position> source_aim, std::optional<position> receiver_aim,
                        double source_roll_deg, double receiver_roll_deg, position surface_position,
                        position surface_orientation_deg, double element_exponent,
                        double incident_k, double reflected_k, maybe direct_gain_db,
                        double direct_k, whole scatterers, maybe angular_spread_deg,
                        maybe doppler_per_frame, double delay_spread, std::string delay_profile) {
                return geometric_channel::make(
                    surface,
                    {{positions_of("source", source), source_gain_dbi, source_aim, source_roll_deg},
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
                     doppler_per_frame,
                     {delay_spread, delay_profile}});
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
            "angular_spread_deg"_a = py::none(), "doppler_per_frame"_a = py::none(),
            "delay_spread"_a = 0, "delay_profile"_a = "exponential")
        .def("gains_at", &gains_at, "coefficients"_a, "positions"_a, py::kw_only(),
             "offset_hz"_a = 0, R"(
Returns the complex path gain to a receive antenna at any number of `positions`, while the surface
holds the reflection `coefficients`. `positions` has the shape (..., 3), in metres, and the result
has the shape (..., source antennas). The gains are evaluated at `offset_hz` from the carrier.

A position behind the surface receives only the direct path. The gain is NaN within a tenth of a
wavelength of an element or a source. The channel must have one polarization and no scattering.)");
}

} // namespace gr::ris
