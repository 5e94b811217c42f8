#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/state.h"

namespace gr::ris {

/// A base class for channel models that wrap another channel. It forwards the methods below to the
/// wrapped channel, and a subclass overrides those that it changes.
template <class Model>
class wrapped_channel : public Model
{
public:
    explicit wrapped_channel(const channel_model::sptr& channel)
        : Model(channel->shape(), channel->frame_length(), channel->seed(), channel->surfaces(),
                channel->network()),
          d_channel(channel)
    {
    }

    uint64_t coherence_frames() const override { return d_channel->coherence_frames(); }
    std::optional<uint64_t> draws() const override { return d_channel->draws(); }
    size_t rays() const override { return d_channel->rays(); }
    ray_delays delays() const override { return d_channel->delays(); }
    void update_delays(uint64_t frame, ray_delays& delays) const override
    {
        d_channel->update_delays(frame, delays);
    }
    bool is_constant() const override { return d_channel->is_constant(); }

protected:
    const channel_model::sptr d_channel;
};

} // namespace gr::ris
