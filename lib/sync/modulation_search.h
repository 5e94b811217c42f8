#pragma once

#include "sync/fft.h"

#include <optional>

namespace gr::ris {

/// Finds the frequency of an external carrier anywhere in the band, from an FFT of each block of
/// samples.
///
/// The carrier need not be the strongest spectral line, but it is the only one that the surface
/// modulates. DC and spurs keep their magnitudes from one block to the next, so the search looks
/// for the part of the spectrum that fluctuates most. Until it has seen modulation, it takes the
/// strongest line.
class modulation_search
{
public:
    /// A block has `block_length` samples, which last `block_slots` slots.
    modulation_search(size_t antennas, size_t block_length, size_t block_slots);

    void push(const sample_block& block);

    /// Returns the new mixer frequency, or nothing if the mixer should stay at `tuning`. Both
    /// frequencies are in cycles per sample.
    std::optional<double> next(double tuning);
    /// Records that a burst was received with the current tuning. After that, only a large
    /// frequency error causes a retuning.
    void release();

private:
    std::optional<size_t> modulated_bin();
    std::optional<size_t> strongest_line() const;

    padded_fft d_fft;
    std::vector<float> d_window;
    double d_cycle_per_slot; ///< The slot rate, in cycles per sample.
    /// The latest block's spectrum, indexed as [antenna][bin].
    std::vector<float> d_magnitudes;
    /// For each bin, an exponentially weighted sum of the squared changes in its magnitude from
    /// block to block.
    std::vector<double> d_fluctuations;
    size_t d_blocks = 0, d_sightings = 0;
};

} // namespace gr::ris
