#pragma once

#include "sync/fft.h"

#include <deque>
#include <optional>

namespace gr::ris {

/// Finds the tone at the start of a burst with long slots, in a spectrum of each block of samples.
///
/// The burst's tone ends when the preamble begins, whereas DC and spurs go on. So the search looks
/// ahead, and ignores whatever is still there once a tone would have ended.
class carrier_search
{
public:
    static constexpr size_t block_slots = 16;
    /// The decimation before the FFT, which needs only the centre of the band.
    static constexpr size_t decimation = 3;
    static constexpr size_t look_ahead = 7; ///< In blocks.

    carrier_search(size_t antennas, size_t block_length);

    void push(const sample_block& block);

    /// Searches the oldest block, which `look_ahead` more must have followed. Returns the frequency
    /// to tune to if it should replace `tuning`. Both are in cycles per sample.
    std::optional<double> next(double tuning);
    /// Passes over the oldest block, because a burst is being received.
    void skip();
    /// Forgets the strength of the current tone, so that even a weaker one can replace it.
    void release() { d_capture_threshold = 0; }

private:
    /// A block and the one before it, decimated.
    struct window {
        sample_block samples;
        std::vector<cdouble> means;
        std::vector<double> powers; ///< The spectrum without the means, once it has been needed.
    };

    std::vector<double> spectrum(sample_block samples, const std::vector<cdouble>& dc);
    std::vector<double> passing_powers();

    sample_block d_latest;
    std::deque<window> d_windows;
    padded_fft d_fft;
    size_t d_edge; ///< The number of bins on each side of zero that are searched.
    /// The power that a spectral peak must exceed to replace the current tone, unless the peak is a
    /// pure tone far from it.
    double d_capture_threshold = 0;
    size_t d_blocks_held = 0;
};

} // namespace gr::ris
