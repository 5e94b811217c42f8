#pragma once

#include "sync/fft.h"

#include <deque>
#include <optional>

namespace gr::ris {

/// Finds the frequency of the tone that starts a burst, from an FFT of each block of samples. Only
/// bursts with many samples per slot have this tone.
///
/// The burst's tone ends when the preamble begins, whereas DC and spurs persist. The search
/// therefore looks ahead, and ignores spectral lines that last longer than the tone does.
class carrier_search
{
public:
    static constexpr size_t block_slots = 16;
    /// The decimation before the FFT, which needs only the centre of the band.
    static constexpr size_t decimation = 3;
    static constexpr size_t look_ahead = 7; ///< In blocks.

    carrier_search(size_t antennas, size_t block_length);

    void push(const sample_block& block);

    /// Searches the oldest block for a tone. At least `look_ahead` newer blocks must have been
    /// pushed. Returns the new mixer frequency, or nothing if the mixer should stay at `tuning`.
    /// Both frequencies are in cycles per sample.
    std::optional<double> next(double tuning);
    /// Discards the oldest block without searching it. Use this while a burst is being received.
    void skip();
    /// Forgets the strength of the current tone, so that even a weaker one can replace it.
    void release() { d_capture_threshold = 0; }

private:
    /// The decimated samples of two consecutive blocks, which are the input of one FFT.
    struct window {
        sample_block samples;
        std::vector<cdouble> means;
        /// The power spectrum with DC removed. It is computed on first use.
        std::vector<double> powers;
    };

    std::vector<double> spectrum(sample_block samples, const std::vector<cdouble>& dc);
    std::vector<double> passing_powers();

    sample_block d_latest;
    std::deque<window> d_windows;
    padded_fft d_fft;
    size_t d_edge; ///< The number of bins on each side of zero that are searched.
    /// A spectral peak must exceed this power to retune the mixer. A pure tone that is far from the
    /// current tuning is exempt.
    double d_capture_threshold = 0;
    size_t d_blocks_held = 0;
};

} // namespace gr::ris
