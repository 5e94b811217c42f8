#pragma once

#include <gnuradio/ris/multipath.h>
#include <gnuradio/ris/surface.h>

#include <memory>
#include <optional>

namespace gr::ris {

struct channel_state;
struct ray_delays;
struct surface_network;

/// Internal to gr-ris. Describes a channel that is simple enough for the fast Monte Carlo kernel:
/// each hop (transmitter to surface, surface to receiver) is either Rayleigh or a constant of phase
/// 0, there is no direct path, and all elements and frames fade independently.
struct plain_hops {
    bool incident_fades, reflected_fades;
    double amplitude; ///< RMS amplitude of the product of the two hops.
};

/// A block-fading channel. The gains of each frame depend only on the seed and the frame number.
///
/// A model is immutable, so blocks and threads may share one. Only gr-ris derives from this class.
class channel_model
{
public:
    using sptr = std::shared_ptr<channel_model>;

    virtual ~channel_model() = default;

    const link_shape& shape() const { return d_shape; }
    /// Returns the length of a frame in slots (not symbols). The channel is constant within a
    /// frame.
    size_t frame_length() const { return d_frame_length; }
    uint64_t seed() const { return d_seed; }
    /// Returns the surface, or nothing for RF mirrors and for a channel from a file. Several
    /// surfaces are returned as one combined surface, which has discrete states only if they all
    /// have the same states.
    const std::optional<surface>& its_surface() const { return d_surface; }
    /// Returns the individual surfaces, in the order in which the channel numbers their elements.
    const std::vector<surface>& surfaces() const { return d_surfaces; }

    /// Returns whether the link's quality varies from frame to frame.
    virtual bool fades() const = 0;
    /// Returns roughly how many consecutive frames are correlated, or 1 if frames are independent.
    virtual uint64_t coherence_frames() const { return 1; }
    /// Returns the number of frames after which the channel repeats, or nothing if it never does.
    virtual std::optional<uint64_t> draws() const { return std::nullopt; }

    /// Internal to gr-ris. Returns the model of amplification, transmission and coupling in the
    /// surfaces. It is null if all elements are passive reflectors that do not affect each other.
    const std::shared_ptr<const surface_network>& network() const { return d_network; }
    /// Internal to gr-ris. Writes the true channel of one frame, at the carrier frequency, to
    /// `state`. The gains are summed over all rays (multipath taps). The reflections of stuck
    /// elements are counted as part of the direct path.
    void draw(uint64_t frame, channel_state& state) const;
    /// Internal to gr-ris. Returns the number of rays, which is 1 without a delay spread.
    virtual size_t rays() const { return 1; }
    /// Internal to gr-ris. Writes the gains of one ray of a frame to `state`.
    void draw_ray(uint64_t frame, size_t ray, channel_state& state) const;
    /// Internal to gr-ris. Returns the times at which the rays arrive.
    virtual ray_delays delays() const;
    /// Internal to gr-ris. Updates the delays that `delays()` returned to their values in one
    /// frame. They change only if users move.
    virtual void update_delays(uint64_t /*frame*/, ray_delays& /*delays*/) const {}
    /// Internal to gr-ris. Returns whether all frames have the same gains.
    virtual bool is_constant() const { return !fades(); }
    /// Internal to gr-ris. Writes the CSI that the transmitter has for one frame to `state`.
    virtual void feed_back(uint64_t frame, channel_state& state) const { draw(frame, state); }
    /// Internal to gr-ris. Returns whether the transmitter's CSI equals the true channel.
    virtual bool feeds_back_exactly() const { return true; }
    /// Internal to gr-ris. Returns the channel's description as `plain_hops`, if it has that form.
    virtual std::optional<plain_hops> hops() const { return std::nullopt; }

protected:
    /// `frame_length` is in slots. If `network` is null, it is built from `surfaces`, with no path
    /// from one surface to another.
    channel_model(const link_shape& shape, int64_t frame_length, int64_t seed,
                  const std::vector<surface>& surfaces = {},
                  std::shared_ptr<const surface_network> network = {});

private:
    /// Computes the direct and cascade gains for the frame and the ray that `state` names.
    virtual void fill(channel_state& state) const = 0;

    link_shape d_shape;
    size_t d_frame_length;
    uint64_t d_seed;
    std::vector<surface> d_surfaces;
    std::optional<surface> d_surface;
    std::shared_ptr<const surface_network> d_network;
};

} // namespace gr::ris
