#pragma once

#include "channel/streams.h"

#include <gnuradio/fft/fft.h>

#include <memory>
#include <vector>

namespace gr::ris {

/// Corrects coarse CFO and decimates, for slots so long that the CFO may amount to hundreds of
/// cycles per slot. It finds the tone at the start of a burst with an FFT, mixes that frequency to
/// zero, and averages samples so that a slot has at most a few dozen.
class down_converter
{
public:
    /// Plans the FFT. The first plan of a size on a machine takes up to a few seconds for the
    /// longest slots, and GNU Radio then caches it in the user's FFTW wisdom file.
    down_converter(size_t antennas, size_t samples_per_slot);

    size_t decimation() const { return d_decimation; }
    /// Returns the frequency that is being mixed to zero, in cycles per input sample.
    double frequency() const { return d_frequency; }

    /// Buffers up to `count` samples, stopping when one block is full. Returns how many it took.
    size_t take(const input_streams& samples, size_t count);
    bool full() const { return d_filled == d_block_size; }
    size_t block_size() const { return d_block_size; }

    /// Converts the full block to `block_size() / decimation()` output samples. If `retune` is set,
    /// it first searches for a tone. `retune` must be false while a burst is being received.
    input_streams convert(bool retune);
    /// Forgets the strength of the current tone, so that the mixer can retune even to a weaker one.
    /// Call it when a burst has certainly ended.
    void release_tone() { d_capture_threshold = 0; }

private:
    void slide_window();
    void search_for_tone();
    void tune(double frequency);

    size_t d_antennas, d_decimation, d_block_size;
    size_t d_filled = 0;
    std::vector<cfloat> d_samples, d_out; ///< Input and output, indexed as [antenna][sample].
    /// The last two blocks, decimated for the FFT and indexed as [antenna][sample].
    std::vector<cfloat> d_window;
    std::vector<cfloat> d_mixer_taps;
    std::unique_ptr<fft::fft_complex_fwd> d_fft;
    std::vector<double> d_powers;
    double d_frequency = 0, d_phase = 0;
    /// The power that a spectral peak must exceed to replace the current tone, unless the peak is a
    /// pure tone.
    double d_capture_threshold = 0;
    size_t d_blocks_held = 0;
};

} // namespace gr::ris
