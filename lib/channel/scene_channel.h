#pragma once

#include "channel/scene.h"

namespace gr::ris {

/// The channel of a scene. Its receive antennas are numbered user by user, and its elements surface
/// by surface.
class scene_channel : public geometric_channel
{
public:
    using sptr = std::shared_ptr<scene_channel>;

    /// `frame_length` is in slots. Throws std::invalid_argument if the scene is invalid.
    static sptr make(const scene& scene, int64_t frame_length, int64_t seed);

    /// Returns where each receive antenna is in a frame.
    virtual std::vector<position> receiver_positions(uint64_t frame) const = 0;

    /// Works like `gains_at`, but for several patterns, which are indexed as [pattern][element].
    /// The result is indexed as [place][pattern][transmit antenna].
    virtual std::vector<std::complex<double>>
    gains_of_patterns(const std::vector<std::vector<std::complex<float>>>& patterns,
                      const std::vector<position>& places, double offset_hz) const = 0;

protected:
    using geometric_channel::geometric_channel;
};

} // namespace gr::ris
