#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

/// Angles of arrival run from the surface's normal, in the horizontal plane; equal signs mean the
/// same side.
struct polarized_options {
    int64_t frame_length = 4096;
    int64_t seed = 1;
    double rotation_deg = 0;          ///< Of the receiver's V and H, at the first slot of frame 0.
    double rotation_deg_per_slot = 0; ///< How fast it keeps turning.
    double rotation_error_deg = 0;    ///< Standard deviation of the rotation in `ris_csi`.
    double source_angle_deg = -45;
    double target_angle_deg = 45;
    double gain_db = 0;
};

/// Plane waves in line of sight, across a dual-polarized surface of half-wavelength pitch. Both
/// ends have a V and an H antenna, and the carrier's phase is drawn anew each frame.
///
/// At 0 dB, a focused surface brings a unit-energy carrier to each receive antenna with unit power.
class polarized_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<polarized_channel>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const surface& surface, const polarized_options& options = {});

    virtual double gain_db() const = 0;

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
