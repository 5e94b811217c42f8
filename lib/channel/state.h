// What the two ends know about the channel.
#pragma once

#include <gnuradio/ris/surface.h>

#include "simd/products.h"
#include "simd/random.h"

#include <vector>

namespace gr::ris {

/// What a transmitter designs from. The two hops are never seen apart, since sounding cannot
/// separate them.
struct channel_state {
    explicit channel_state(const link_shape& shape);

    /// Random numbers that depend on the seed and the frame alone.
    simd::random_stream stream(simd::purpose use, uint32_t antenna = 0) const
    {
        return {seed, use, antenna, frame};
    }

    /// The frame's number. Late feedback reaches back before frame 0.
    int64_t time() const { return int64_t(frame); }

    /// Sets the cascade from two functions that each write one antenna's gain at every element.
    template <class Incident, class Reflected>
    void join_hops(Incident incident, Reflected reflected)
    {
        const auto [transmitters, receivers, elements, mirrors] = shape;
        // The first receiver's rows hold the incident hop until their own turn, which comes last.
        for (size_t t = 0; t < transmitters; t++)
            incident(t, &cascade[t * elements]);
        d_hop.resize(elements);
        for (size_t r = receivers; r-- > 0;) {
            reflected(r, d_hop.data());
            for (size_t t = 0; t < transmitters; t++)
                simd::multiply(d_hop.data(), &cascade[t * elements], elements,
                               &cascade[(r * transmitters + t) * elements]);
        }
    }

    link_shape shape;
    uint64_t seed = 1;
    uint64_t frame = 0;
    std::vector<cfloat> direct;  ///< [receiver][transmitter]
    std::vector<cfloat> cascade; ///< [receiver][transmitter][element], or each mirror state's gain

    // Radians by which a V and an H receiver are rotated. The emulator reads them, and no scheme.
    double rotation_per_slot = 0;
    double rotation_error = 0; ///< In what the detector is told.

private:
    std::vector<cfloat> d_hop;
};

/// What a detector needs: the content of a `ris_csi` tag.
struct csi {
    size_t receivers = 1;
    std::vector<cfloat> probes; ///< [probe][receiver], received without noise.
    double noise_power = 0;
    uint64_t frame = 0;
    uint64_t slot = 0; ///< Within the frame. Not 0 for an update in mid-frame.
};

/// Refuses sizes past the limits.
link_shape checked_shape(int64_t transmitters, int64_t receivers, int64_t elements);

link_shape single_polarized_shape(const surface& surface, int64_t transmitters, int64_t receivers);

/// V and H at both ends.
link_shape dual_polarized_shape(const surface& surface);

/// Two antennas with mirrors.
link_shape mirror_shape(int64_t mirrors, int64_t receivers);

/// Refuses a channel of another shape than its `user`, such as "scheme", needs.
void check_same_shape(const link_shape& needed, const link_shape& channel, const char* user);

/// Checks a gain in dB, and makes it linear.
double power_gain(const char* name, double gain_db);

/// N0 for an SNR of 1/N0.
double noise_power_at(double snr_db);

} // namespace gr::ris
