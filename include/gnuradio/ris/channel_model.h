#pragma once

#include <gnuradio/ris/surface.h>

#include <memory>
#include <optional>

namespace gr::ris {

struct channel_state;

/// Internal to gr-ris: two hops that are each Rayleigh or fixed at phase 0, with no direct path
/// and nothing in common between elements or frames.
struct plain_hops {
    bool incident_fades, reflected_fades;
    double amplitude; ///< The root mean square of their product.
};

/// The channel of every frame, as a pure function of the seed and the frame's number.
///
/// A model never changes, so blocks and threads may share one. Only gr-ris derives from it.
class channel_model
{
public:
    using sptr = std::shared_ptr<channel_model>;

    virtual ~channel_model() = default;

    const link_shape& shape() const { return d_shape; }
    /// Slots over which the channel stands still.
    size_t frame_length() const { return d_frame_length; }
    uint64_t seed() const { return d_seed; }

    /// Whether some frames are better than others.
    virtual bool fades() const = 0;
    /// About how many frames in a row depend on each other. It is 1 if none do.
    virtual uint64_t coherence_frames() const { return 1; }
    /// After how many frames the channels come round again, if they do.
    virtual std::optional<uint64_t> draws() const { return std::nullopt; }

    /// Internal to gr-ris: a frame's true channel.
    void draw(uint64_t frame, channel_state& state) const;
    /// Internal to gr-ris: what the transmitter is told of it, and whether that is the same.
    virtual void feed_back(uint64_t frame, channel_state& state) const { draw(frame, state); }
    virtual bool feeds_back_exactly() const { return true; }
    virtual std::optional<plain_hops> hops() const { return std::nullopt; }

protected:
    channel_model(const link_shape& shape, int64_t frame_length, int64_t seed);

private:
    /// Sets the paths of the state's frame.
    virtual void fill(channel_state& state) const = 0;

    link_shape d_shape;
    size_t d_frame_length;
    uint64_t d_seed;
};

} // namespace gr::ris
