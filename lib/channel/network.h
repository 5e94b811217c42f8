// Surfaces that are more than passive, diagonal mirrors. Their channel is
//
//     R = D + G (I - Phi S)^-1 Phi H.
//
// S holds the coupling between elements, and any hop between two surfaces. Phi is block diagonal
// where elements are connected. On a STAR surface, a receiver on the far side sees another Phi.
#pragma once

#include "channel/state.h"
#include "simd/hops.h"

namespace gr::ris {

/// The powers of a link in dBm. Amplifiers need them, since their own powers are absolute.
struct link_levels {
    std::optional<double> power_dbm, noise_dbm;
};

/// What never changes about the surfaces of a channel.
struct surface_network {
    /// One surface, with the places of its first element in a channel and in a whole pattern.
    struct section {
        ris::surface surface;
        size_t first, first_control;

        const surface_physics& physics() const { return surface.physics(); }
        /// Returns the index at which this surface's values start in a pattern of `count` values.
        size_t start_in(size_t count, size_t elements) const
        {
            return count == elements ? first : first_control;
        }
        size_t end() const { return first + surface.elements(); }
    };

    /// Returns null if all surfaces are plain and no path runs between them. It throws if their
    /// kinds cannot go together.
    static std::shared_ptr<const surface_network> of(const std::vector<surface>& surfaces,
                                                     bool has_between = false,
                                                     const link_levels& levels = {});

    /// Returns S with the `between` hop, which is indexed as [element][element], and with or
    /// without the elements' own coupling.
    std::shared_ptr<const simd::split_rows> coupling_with(const cfloat* between,
                                                          bool is_mutual = true) const;

    std::vector<surface> surfaces() const
    {
        std::vector<surface> all;
        for (const section& own : sections)
            all.push_back(own.surface);
        return all;
    }

    std::vector<section> sections;
    size_t elements = 0, controls = 0;
    bool has_between = false, is_active = false, has_star = false, has_blocks = false;
    /// The coupling within the surfaces, or null if there is none.
    std::shared_ptr<const simd::split_rows> coupling;
    /// Both levels are set if `is_active` is true. They default to the levels of the first active
    /// surface.
    link_levels levels;
};

/// The waves that leave the elements, indexed as [transmitter][element].
class outgoing_waves
{
public:
    /// `channel` must have a network. A `pattern` has either all controls, or one value for each
    /// element. In the second case, a STAR surface sends what its split allows to the side of the
    /// receivers, or half of the power to each side if they are on both.
    outgoing_waves(const channel_state& channel, const cfloat* pattern, size_t count);

    /// Writes the signal that arrives via each element. `channel` may have other receivers than the
    /// channel that was passed to the constructor.
    void write_paths(const channel_state& channel, size_t receiver, size_t transmitter,
                     cfloat* out) const;

private:
    /// The waves that leave on the transmitter's side, and those that leave on the far side.
    std::vector<cfloat> d_near, d_far;
};

/// Multiplies a `pattern` by the gain of any amplifiers. The elements of an active surface share
/// one gain, at which the amplified signal and noise use up the surface's power budget. The total
/// transmit power is 1. `noise_power` is the receivers' noise power. If it is 0, the amplifiers'
/// powers are taken relative to the link's transmit power in dBm.
void amplify(const channel_state& channel, double noise_power, std::vector<cfloat>& pattern);

/// Returns the covariance of the amplifiers' noise at the receivers, indexed as
/// [receiver][receiver]. It is the mean over the `patterns`.
std::vector<cdouble> amplifier_noise(const channel_state& channel,
                                     const std::vector<std::vector<cfloat>>& patterns,
                                     double noise_power);

} // namespace gr::ris
