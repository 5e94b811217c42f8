#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

/// Each `_k` option is a Rician K-factor: line-of-sight power over scattered power, as a linear
/// ratio. K = 0 gives Rayleigh fading, and infinity gives no fading.
struct fading_options {
    /// Length of a frame in slots (not symbols).
    int64_t frame_length = 1024;
    int64_t seed = 1;
    int64_t transmitters = 1;
    int64_t receivers = 1;
    double incident_k = 0;        ///< K-factor of the hop from the transmitters to the surface.
    double reflected_k = 0;       ///< K-factor of the hop from the surface to the receivers.
    double incident_gain_db = 0;  ///< Mean power gain from a transmitter to one element.
    double reflected_gain_db = 0; ///< Mean power gain from one element to a receiver.
    /// Mean power of the direct path, relative to the path via a co-phased surface.
    double direct_ratio = 0;
    double direct_k = 3;
    /// Maximum Doppler shift in hertz times the frame duration in seconds. If it is unset, frames
    /// fade independently.
    std::optional<double> doppler_per_frame = {};
    multipath_options multipath = {};
    /// If it is set, each hop that fades has Nakagami-m magnitudes in place of Rayleigh ones.
    std::optional<double> nakagami_m = {};
    /// Whether the scattering is correlated between elements, according to the surface's pitch.
    bool spatial_correlation = false;
    /// Mean power gain of the direct path. It is an alternative to `direct_ratio`.
    std::optional<double> direct_gain_db = {};
};

/// Block fading on both hops and on the direct path. By default it is Rayleigh, and independent for
/// every element and antenna.
class fading_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<fading_channel>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const fading_options& options = {});

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
