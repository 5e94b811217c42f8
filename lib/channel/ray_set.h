#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/state.h"

namespace gr::ris {

/// Holds the rays of one frame with their delays, and computes the frequency response from them.
class ray_set
{
public:
    /// Throws if the rays would exceed the size limit.
    explicit ray_set(const channel_model& channel);

    /// Draws the rays of `frame`. `channel` must be the one that was passed to the constructor.
    void draw(const channel_model& channel, uint64_t frame);

    const ray_delays& delays() const { return d_delays; }
    const std::vector<channel_state>& rays() const { return d_rays; }

    /// Returns the direct path's amplitude at `offset_hz` from the carrier, relative to that at the
    /// carrier.
    double direct_change(double offset_hz) const;

    /// Fills `state` with the channel at `offset_hz` from the carrier.
    void gains_at(double offset_hz, channel_state& state) const;
    /// Works like `gains_at`, and then adds the paths via stuck elements to the direct path.
    void sum_at(double offset_hz, channel_state& state) const;

private:
    ray_delays d_delays;
    std::vector<surface> d_surfaces;
    double d_carrier;
    std::vector<channel_state> d_rays;
};

/// Throws if the channel has a delay spread. In the error message, `user` names the caller, and
/// `advice` says what to do instead.
void check_flat(const channel_model& channel, const char* user, const char* advice);

} // namespace gr::ris
