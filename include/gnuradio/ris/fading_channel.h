#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

/// A Rician factor K is the fixed over the scattered power: 0 is Rayleigh, infinity never fades.
struct fading_options {
    int64_t frame_length = 1024;
    int64_t seed = 1;
    int64_t transmitters = 1;
    int64_t receivers = 1;
    double incident_k = 0;        ///< From the transmitters to the surface.
    double reflected_k = 0;       ///< From the surface to the receivers.
    double incident_gain_db = 0;  ///< Mean power gain to one element.
    double reflected_gain_db = 0; ///< Mean power gain from one element.
    double direct_ratio = 0;      ///< Mean power of the direct path over that of a focused surface.
    double direct_k = 3;
    /// Doppler shift times a frame's duration. Left out, frames are independent.
    std::optional<double> doppler_per_frame = {};
};

/// Block fading that is independent between elements and antennas.
class fading_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<fading_channel>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const surface& surface, const fading_options& options = {});

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
