#pragma once

#include "sync/fft.h"

#include <optional>

namespace gr::ris {

/// Finds an external carrier anywhere in the band, in a spectrum of each block of samples.
///
/// The carrier need not be the strongest line, but it is the only one that the surface modulates.
/// DC and spurs keep their magnitudes from one block to the next, so the search looks for the part
/// of the spectrum that fluctuates most. Until it has seen any, it takes the strongest line.
class modulation_search
{
public:
    /// A block has `block_length` samples, which last `block_slots` slots.
    modulation_search(size_t antennas, size_t block_length, size_t block_slots);

    void push(const sample_block& block);

    /// Returns the frequency to tune to if it should replace `tuning`. Both are in cycles per
    /// sample.
    std::optional<double> next(double tuning);
    /// Records that the tuning has served for a burst, so that only a large error changes it.
    void release();

private:
    std::optional<size_t> modulated_bin();
    std::optional<size_t> strongest_line() const;

    padded_fft d_fft;
    std::vector<float> d_window;
    double d_cycle_per_slot; ///< In cycles per sample.
    /// The latest block's spectrum, indexed as [antenna][bin].
    std::vector<float> d_magnitudes;
    /// For each bin, the recent blocks' sum of the squared changes of its magnitude.
    std::vector<double> d_fluctuations;
    size_t d_blocks = 0, d_sightings = 0;
};

} // namespace gr::ris
