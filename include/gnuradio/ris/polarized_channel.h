#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

/// The source and target angles are measured from the surface's normal, in the horizontal plane.
/// Angles of the same sign lie on the same side of the normal.
struct polarized_options {
    /// Length of a frame in slots (not symbols).
    int64_t frame_length = 4096;
    int64_t seed = 1;
    /// Rotation of the receiver's V and H axes at the first slot of frame 0.
    double rotation_deg = 0;
    double rotation_deg_per_slot = 0; ///< Further rotation in each slot.
    /// Standard deviation of the error in the rotation that `ris_csi` reports.
    double rotation_error_deg = 0;
    double source_angle_deg = -45;
    double target_angle_deg = 45;
    double gain_db = 0;
    /// With a delay spread, each ray has one fading gain, which all elements and both polarizations
    /// share.
    multipath_options multipath = {};
};

/// A line-of-sight, plane-wave channel via a dual-polarized surface of half-wavelength pitch. Both
/// ends have a V and an H antenna, and each frame has a new random carrier phase.
///
/// With a `gain_db` of 0 and a focused surface, a carrier of unit energy arrives at each receive
/// antenna with unit power.
class polarized_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<polarized_channel>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const polarized_options& options = {});

    virtual double gain_db() const = 0;

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
