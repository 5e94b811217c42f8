// Models STAR, active, connected and mutually coupled surfaces, and paths between surfaces. The
// channel matrix is
//
//     R = D + G (I - Phi S)^-1 Phi H.
//
// D is the direct path, H the incident hop, G the reflected hop, and Phi the matrix of reflection
// coefficients. S holds the mutual coupling between elements, and any hop between two surfaces. Phi
// is diagonal, or block diagonal where elements are connected. A STAR surface has a second Phi for
// the receivers on its far side.
#pragma once

#include "channel/state.h"
#include "simd/hops.h"

namespace gr::ris {

/// A link's transmit power and receiver noise power, in dBm. They are needed for active surfaces,
/// whose output power and noise are also given in dBm.
struct link_levels {
    std::optional<double> power_dbm, noise_dbm;
};

/// The fixed properties of a channel's surfaces, for the model at the top of this file.
struct surface_network {
    /// One surface of the network. `first` is the index of its first element in the channel.
    /// `first_control` is the index of its first value in a pattern that holds all controls.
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

    /// Builds the network for these surfaces. Returns null if none is needed, because all surfaces
    /// are passive and diagonal and no path runs between them. Throws if the kinds of surface
    /// cannot be combined.
    static std::shared_ptr<const surface_network> of(const std::vector<surface>& surfaces,
                                                     bool has_between = false,
                                                     const link_levels& levels = {});

    /// Returns the coupling matrix S. `between` is the hop between surfaces, indexed as
    /// [element][element], or null. The mutual coupling within each surface is included only if
    /// `is_mutual` is true.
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
    /// `channel` must have a network. `pattern` holds `count` values: either all controls, or one
    /// value per element. In the second case, a STAR surface uses its fixed `split` if it has one.
    /// Otherwise it sends all power to the side of the receivers, or half to each side if both
    /// sides have receivers.
    outgoing_waves(const channel_state& channel, const cfloat* pattern, size_t count);

    /// Writes the gain from `transmitter` to `receiver` via each element. The receivers of
    /// `channel` may differ from those of the channel that was passed to the constructor.
    void write_paths(const channel_state& channel, size_t receiver, size_t transmitter,
                     cfloat* out) const;

private:
    /// The waves that leave on the transmitter's side, and those that leave on the far side.
    std::vector<cfloat> d_near, d_far;
};

/// Multiplies `pattern` by the amplifier gain of each active surface. All elements of a surface
/// have the same gain, chosen so that the amplified signal and noise equal the surface's power
/// budget. `noise_power` is the receivers' noise power for a total transmit power of 1, and sets
/// the scale for powers in dBm. If it is 0, the link's transmit power in dBm sets that scale
/// instead.
void amplify(const channel_state& channel, double noise_power, std::vector<cfloat>& pattern);

/// Returns the covariance of the amplifiers' noise at the receivers, indexed as
/// [receiver][receiver]. It is the mean over the `patterns`.
std::vector<cdouble> amplifier_noise(const channel_state& channel,
                                     const std::vector<std::vector<cfloat>>& patterns,
                                     double noise_power);

} // namespace gr::ris
