#pragma once

#include "channel/streams.h"

#include <vector>

namespace gr::ris {

/// The front end for long slots, in which the carrier may turn hundreds of times. It finds the tone
/// that opens a burst, tunes to it, and then sums samples so that a slot has a few dozen.
class down_converter
{
public:
    down_converter(size_t antennas, size_t samples_per_slot);

    size_t decimation() const { return d_decimation; }
    /// In cycles a sample.
    double frequency() const { return d_frequency; }

    /// Takes samples until it has a hop of them, and returns how many it took.
    size_t take(const input_streams& samples, size_t count);
    bool full() const { return d_filled == d_block_size; }
    size_t block_size() const { return d_block_size; }

    /// Turns a full hop into `hop() / decimation()` samples. Within a burst it must not `retune`.
    input_streams convert(bool retune);
    /// A burst has surely ended, so the next tone counts however weak it is.
    void release_tone() { d_capture_threshold = 0; }

private:
    void slide_window();
    void search_for_tone();
    void tune(double frequency);

    size_t d_antennas, d_decimation, d_block_size;
    size_t d_filled = 0;
    std::vector<cfloat> d_samples, d_out; ///< [antenna][sample]
    std::vector<cfloat> d_window;         ///< The last two hops, thinned, as [antenna][sample].
    std::vector<cfloat> d_spectrum, d_twiddles, d_mixer_taps;
    std::vector<double> d_powers;
    double d_frequency = 0, d_phase = 0;
    double d_capture_threshold = 0; ///< The tone that it holds on to.
    size_t d_blocks_held = 0;
};

} // namespace gr::ris
