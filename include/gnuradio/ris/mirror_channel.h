#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

struct mirror_options {
    int64_t mirrors = 2; ///< At each transmit antenna, which so has 2^mirrors states.
    int64_t receivers = 2;
    int64_t frame_length = 1024;
    int64_t seed = 1;
    double gain_db = 0; ///< Mean power gain of each path.
    /// Doppler shift times a frame's duration. Left out, frames are independent.
    std::optional<double> doppler_per_frame = {};
};

/// Two transmit antennas with RF mirrors. The gain of every antenna, state and receiver is
/// Rayleigh block fading, independent of the others.
class mirror_channel : public channel_model
{
public:
    using sptr = std::shared_ptr<mirror_channel>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const mirror_options& options = {});

    virtual double gain_db() const = 0;

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
