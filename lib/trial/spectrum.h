// Distance spectra, from which error rates are computed without simulating noise. The distances
// between a frame's noiseless received points determine its error rate at every SNR.
#pragma once

#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

#include <vector>

namespace gr::ris {

/// A histogram of distances, in which each weight is a number of bit errors per symbol, summed over
/// frames. Distances are binned by their leading float32 bits, which rounds them down by at most
/// 0.1%.
struct spectrum {
    static constexpr int dropped_bits = 13;
    static constexpr size_t max_symbol_bits = 12;
    /// The number of random noise directions per frame in `border_spectrum`.
    static constexpr size_t rays = 64;

    std::vector<float> distances;
    std::vector<double> weights;
};

/// Returns the distances between all pairs of points, weighted by Hamming distance, for the union
/// bound.
spectrum pair_spectrum(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                       size_t frames);

/// Returns the distances from transmitted points to the maximum-likelihood decision boundaries,
/// along rays in random directions. Each weight is the change in the number of wrong bits when
/// noise along the ray crosses that boundary.
spectrum border_spectrum(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                         size_t frames);

} // namespace gr::ris
