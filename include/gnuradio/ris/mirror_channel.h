#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

struct mirror_options {
    int64_t mirrors = 2; ///< RF mirrors per transmit antenna. Each antenna has 2^mirrors states.
    int64_t receivers = 2;
    /// Length of a frame in slots (not symbols).
    int64_t frame_length = 1024;
    int64_t seed = 1;
    double gain_db = 0; ///< Mean power gain of each path.
    /// Maximum Doppler shift in hertz times the frame duration in seconds. If it is unset, frames
    /// fade independently.
    std::optional<double> doppler_per_frame = {};
    multipath_options multipath = {};
    /// Rician K-factor of each path. The line-of-sight component is the same in all mirror states.
    double rician_k = 0;
    /// If it is set, the paths have Nakagami-m magnitudes in place of Rayleigh ones.
    std::optional<double> nakagami_m = {};
};

/// A channel from two transmit antennas with switchable RF mirrors. Each combination of transmit
/// antenna, mirror state and receiver has its own independent block fading, which by default is
/// Rayleigh.
class mirror_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<mirror_channel>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const mirror_options& options = {});

    virtual double gain_db() const = 0;

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
