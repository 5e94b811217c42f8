#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/state.h"
#include "checks.h"

namespace gr::ris {

/// Holds a block's channel model, which another thread may replace while the block runs.
class current_channel
{
public:
    explicit current_channel(channel_model::sptr channel) : d_channel(std::move(channel)) {}

    channel_model::sptr get() const { return std::atomic_load(&d_channel); }

    void set(channel_model::sptr channel)
    {
        const auto old = get();
        check_same_shape(old->shape(), checked_object("channel", channel)->shape(), "block");
        if (channel->frame_length() != old->frame_length())
            refuse("a block's `frame_length` cannot change from ", old->frame_length(), " to ",
                   channel->frame_length());
        std::atomic_store(&d_channel, std::move(channel));
    }

private:
    channel_model::sptr d_channel;
};

} // namespace gr::ris
