// Error rates without noise. A frame's symbols arrive as points, and the distances between those
// give the rate at every SNR at once.
#pragma once

#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

#include <vector>

namespace gr::ris {

/// Wrong bits a symbol, summed over frames, by the distance at which they are made. A distance is
/// counted by its leading float32 bits, which rounds it down by 0.1% at most.
struct spectrum {
    static constexpr int dropped_bits = 13;
    static constexpr size_t max_symbol_bits = 12;
    static constexpr size_t rays = 64; ///< A frame, for `border_spectrum`.

    std::vector<float> distances;
    std::vector<double> weights;
};

/// From each point to every other, for the union bound.
spectrum pair_spectrum(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                       size_t frames);

/// From a point, along rays in random directions, to each border between the regions of the
/// maximum-likelihood detector. Noise that is longer than that makes the change in wrong bits.
spectrum border_spectrum(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                         size_t frames);

} // namespace gr::ris
