// The channel state information (CSI) of the transmitter and of the detector.
#pragma once

#include <gnuradio/ris/surface.h>

#include "simd/products.h"
#include "simd/random.h"

#include <vector>

namespace gr::ris {

struct surface_network;
namespace simd {
class split_rows;
}

/// The channel of one frame, from which a transmitter designs a codebook. It always holds the
/// cascade, which is the product of the incident and reflected hops at each element. It holds the
/// two hops only where they are known: channel sounding cannot measure them separately.
struct channel_state {
    explicit channel_state(const link_shape& shape);

    /// Returns a random stream that depends only on the seed, the frame and the arguments.
    simd::random_stream stream(simd::purpose use, uint32_t antenna = 0) const
    {
        return {seed, use, antenna, frame};
    }

    /// Returns a stream like `stream`, which is also independent between rays.
    simd::random_stream ray_stream(simd::purpose use, size_t ray, uint32_t antenna = 0) const
    {
        return stream(use, ray << 16 | antenna);
    }

    /// Returns the frame number as a signed value. Delayed feedback asks for frames before frame 0.
    int64_t time() const { return int64_t(frame); }

    /// Adds the gains of another ray. Its paths via the surface are multiplied by `cascade_factor`,
    /// and its direct path by `direct_factor`.
    void add(const channel_state& other, cfloat cascade_factor = 1, cfloat direct_factor = 1)
    {
        simd::scale_add(other.cascade.data(), cascade_factor, cascade.size(), cascade.data());
        simd::scale_add(other.direct.data(), direct_factor, direct.size(), direct.data());
        if (has_hops)
            simd::scale_add((incident_has_rays ? other.incident : other.reflected).data(),
                            cascade_factor, hop_with_rays().size(), hop_with_rays().data());
    }

    /// Stores the two hops, and sets the cascade to their product. `write_incident(t, out)` and
    /// `write_reflected(r, out)` must each write the gains between one antenna and every element.
    /// When they are called, `out` still holds the previous gains.
    template <class Incident, class Reflected>
    void join_hops(Incident write_incident, Reflected write_reflected)
    {
        const auto [transmitters, receivers, elements, mirrors] = shape;
        has_hops = true;
        incident.resize(transmitters * elements);
        reflected.resize(receivers * elements);
        for (size_t t = 0; t < transmitters; t++)
            write_incident(t, &incident[t * elements]);
        for (size_t r = 0; r < receivers; r++) {
            write_reflected(r, &reflected[r * elements]);
            for (size_t t = 0; t < transmitters; t++)
                simd::multiply(&reflected[r * elements], &incident[t * elements], elements,
                               &cascade[(r * transmitters + t) * elements]);
        }
    }

    /// Returns the hop that has the delay spread. The other hop has the same gains in every ray.
    std::vector<cfloat>& hop_with_rays() { return incident_has_rays ? incident : reflected; }

    link_shape shape;
    uint64_t seed = 1;
    uint64_t frame = 0;
    size_t ray = 0;             ///< The ray that a channel model is to draw.
    std::vector<cfloat> direct; ///< Direct-path gains, indexed as [receiver][transmitter].
    /// Gains via each element, indexed as [receiver][transmitter][element]. With RF mirrors, the
    /// last index is the mirror state.
    std::vector<cfloat> cascade;
    bool has_hops = false, incident_has_rays = false;
    std::vector<cfloat> incident;  ///< With `has_hops`, indexed as [transmitter][element].
    std::vector<cfloat> reflected; ///< With `has_hops`, indexed as [receiver][element].
    /// This is null if all surfaces are passive and diagonal. If it is set, `has_hops` is true.
    std::shared_ptr<const surface_network> network;
    /// This frame's coupling matrix S (see network.h), or null.
    std::shared_ptr<const simd::split_rows> coupling;
    /// An entry is 1 if a STAR surface lies between the transmitter and a receiver. The entries are
    /// indexed as [receiver][surface]. The vector is empty if there is no STAR surface.
    std::vector<uint8_t> crosses;
    /// This is true if the gains come from a geometric model or from a packet link's measurement,
    /// rather than from a statistical model. A scheme may then default to a design that suits real
    /// boards better than the published one.
    bool physical = false;

    // The rotation of a dual-polarized receiver's axes, in radians per slot. Only the channel
    // simulation may read this field and the next two. Schemes must not use them.
    double rotation_per_slot = 0;
    /// Error in the rotation that the detector's CSI reports, in radians.
    double rotation_error = 0;
    /// The number of pilots from which the detector estimates each probe. With 0, its CSI is exact.
    size_t pilots = 0;
};

/// The times at which a channel's rays arrive, in seconds. A gain's delay is the time of flight of
/// its path, plus the excess delay of its ray. Only a scene's channel has times of flight.
struct ray_delays {
    std::vector<double> cascade_excess = {0}; ///< Each ray's excess delay via the surface.
    std::vector<double> direct_excess = {0};  ///< Each ray's excess delay on the direct path.
    size_t elements = 0; ///< The number of elements, or 0 if there are no times of flight.
    std::vector<double> incident_flight = {};  ///< Indexed as [transmitter][element].
    std::vector<double> reflected_flight = {}; ///< Indexed as [receiver][element].
    std::vector<double> direct_flight = {};    ///< Indexed as [receiver][transmitter].
    /// If this is true, the direct path's amplitude is proportional to the wavelength, as in free
    /// space.
    bool direct_is_free_space = false;
    /// The largest amount by which moving users can change a time of flight in other frames.
    double leeway = 0;

    /// Returns the time of flight via an element. `path` is indexed as [receiver][transmitter].
    double cascade_flight(size_t path, size_t element) const
    {
        const size_t transmitters = incident_flight.size() / elements;
        return incident_flight[path % transmitters * elements + element] +
               reflected_flight[path / transmitters * elements + element];
    }

    /// These two functions return a lower and an upper bound on every path's delay, in any frame.
    double earliest() const;
    double latest() const;
};

/// The detector's CSI, which is the content of a `ris_csi` tag.
struct csi {
    size_t receivers = 1;
    std::vector<cfloat> probes; ///< Noiseless received values, indexed as [probe][receiver].
    double noise_power = 0;
    uint64_t frame = 0;
    /// The slot of the frame from which this CSI applies. It is 0 except for a mid-frame update.
    uint64_t slot = 0;
};

/// Returns the shape of a link, and throws if a size exceeds the limits.
link_shape checked_shape(int64_t transmitters, int64_t receivers, int64_t elements);

link_shape single_polarized_shape(const surface& surface, int64_t transmitters, int64_t receivers);

/// Returns the shape of a link that has a V and an H antenna at each end.
link_shape dual_polarized_shape(const surface& surface);

/// Returns the shape of a link that has two transmit antennas with RF mirrors.
link_shape mirror_shape(int64_t mirrors, int64_t receivers);

/// Throws if the channel's shape differs from `needed`. `user` names the caller in the error
/// message, for example "scheme".
void check_same_shape(const link_shape& needed, const link_shape& channel, const char* user);

/// Adds complex Gaussian noise of this `power` to each value.
void add_gaussians(const simd::random_stream& stream, double power, std::vector<cfloat>& values);

/// Checks the range of a gain in dB, and converts it to a linear power ratio.
double power_gain(const char* name, double gain_db);

/// Returns the noise power N0 for an SNR in dB that is defined as 1/N0.
double noise_power_at(double snr_db);

} // namespace gr::ris
