#pragma once

#include <gnuradio/ris/channel_model.h>

#include <cmath>

namespace gr::ris {

/// Metres along x, y and z, which is up.
using position = std::array<double, 3>;

/// The antennas at one end.
struct antenna_site {
    std::vector<position> positions;
    double gain_dbi = 0;
    std::optional<position> aim = {}; ///< What they point at; left out, the surface's centre.
    double roll_deg = 0;              ///< About that direction, from vertical polarization.
};

/// docs/geometry.md explains these. A Rician factor of infinity is line of sight alone.
struct geometric_options {
    antenna_site source;
    antenna_site receiver;
    int64_t frame_length = 1024;
    int64_t seed = 1;
    position surface_position = {};
    std::array<double, 3> surface_orientation_deg =
        {};                          ///< Yaw, tilt and roll, from facing along x.
    double element_exponent = 0.285; ///< Of the cosine in an element's amplitude.
    double incident_k = HUGE_VAL;
    double reflected_k = HUGE_VAL;
    std::optional<double> direct_gain_db = {}; ///< Over free space. Left out, the path is blocked.
    double direct_k = HUGE_VAL;
    int64_t scatterers = 64;
    std::optional<double> angular_spread_deg = {}; ///< Left out, scattering comes from all round.
    std::optional<double> doppler_per_frame = {};  ///< Left out, frames are independent.
};

/// Spherical waves between antennas and elements that stand in space, with their patterns,
/// polarizations and path loss, and Rician scattering that is correlated across the surface.
class geometric_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<geometric_channel>;

    /// Throws std::invalid_argument for a bad option, or a surface without a frequency.
    static sptr make(const surface& surface, const geometric_options& options);

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
