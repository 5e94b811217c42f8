// What the two ends know about the channel.
#pragma once

#include <gnuradio/ris/surface.h>

#include "simd/types.h"

#include <vector>

namespace gr::ris {

/// What a transmitter designs from. The two hops are never seen apart, since sounding cannot
/// separate them.
struct channel_state {
    explicit channel_state(const link_shape& shape);

    link_shape shape;
    uint64_t frame = 0;
    std::vector<cfloat> direct;  ///< [receiver][transmitter]
    std::vector<cfloat> cascade; ///< [receiver][transmitter][element]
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

/// Refuses a channel of another shape than the scheme's.
void check_same_shape(const link_shape& scheme, const link_shape& channel);

/// N0 for an SNR of 1/N0.
double noise_power_at(double snr_db);

} // namespace gr::ris
