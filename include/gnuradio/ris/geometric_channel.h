#pragma once

#include <gnuradio/ris/channel_model.h>

#include <cmath>

namespace gr::ris {

/// Coordinates (x, y, z) in metres. The z axis points up.
using position = std::array<double, 3>;

/// The antennas at one end of the link.
struct antenna_site {
    std::vector<position> positions;
    double gain_dbi = 0;
    /// The point that the antennas face. The default is the surface's centre.
    std::optional<position> aim = {};
    double roll_deg = 0; ///< Rotation about the boresight. At 0 the polarization is vertical.
};

/// docs/reference/geometry.md explains these options. A Rician K-factor of infinity means pure line
/// of sight.
struct geometric_options {
    antenna_site source;
    antenna_site receiver;
    /// Length of a frame in slots (not symbols).
    int64_t frame_length = 1024;
    int64_t seed = 1;
    position surface_position = {};
    /// Yaw, tilt and roll. With all three at 0, the surface faces along +x.
    std::array<double, 3> surface_orientation_deg = {};
    /// The exponent q of an element's radiation pattern, whose amplitude is cos(angle from the
    /// normal)^q.
    double element_exponent = 0.285;
    double incident_k = HUGE_VAL;
    double reflected_k = HUGE_VAL;
    /// Gain of the direct path relative to free space. If it is unset, the direct path is blocked.
    std::optional<double> direct_gain_db = {};
    double direct_k = HUGE_VAL;
    int64_t scatterers = 64;
    /// Standard deviation of the scattered waves' directions about the direction of the antenna. If
    /// it is unset, scattering is isotropic.
    std::optional<double> angular_spread_deg = {};
    /// Maximum Doppler shift in hertz times the frame duration in seconds. If it is unset, frames
    /// fade independently.
    std::optional<double> doppler_per_frame = {};
    multipath_options multipath = {};
};

/// A channel computed from the positions of the antennas and elements. It models spherical waves,
/// radiation patterns, polarization and path loss, and adds Rician scattering that is spatially
/// correlated across the surface.
class geometric_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<geometric_channel>;

    /// Throws std::invalid_argument if an option is invalid, or if the surface has no frequency.
    static sptr make(const surface& surface, const geometric_options& options);

    /// Returns the complex gain from each source antenna to a receive antenna at each of `places`,
    /// indexed as [place][source], while the surface holds the reflection `coefficients`. The gains
    /// are those at `offset_hz` from the carrier. A place behind the surface gets only the direct
    /// path, and one within a tenth of a wavelength of an element or a source gets NaN.
    ///
    /// Throws std::invalid_argument if the channel has scattering or two polarizations.
    virtual std::vector<std::complex<double>>
    gains_at(const std::vector<std::complex<float>>& coefficients,
             const std::vector<position>& places, double offset_hz = 0) const = 0;

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
