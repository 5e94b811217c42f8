// Estimating echoes from a known waveform, and removing them with a linear MMSE equalizer.
#pragma once

#include "sync/fft.h"

namespace gr::ris {

/// The channel's impulse response at one receive antenna, as a list of taps.
struct impulse_response {
    struct tap {
        ptrdiff_t delay; ///< In samples. It is negative for a path before the expected one.
        cdouble gain;
    };
    std::vector<tap> taps;
    double power = 0; ///< The received power of the known waveform, over all paths.

    /// Returns the RMS delay spread in samples.
    double delay_spread() const;
};

/// Estimates a sparse impulse response for each antenna, from the received samples of a known
/// real-valued waveform.
class echo_estimator
{
public:
    /// The estimator tries delays from -`reach` to +`reach` samples, in steps of `step` samples.
    /// `waveform` must therefore extend `reach` samples beyond both ends of the received samples.
    echo_estimator(std::vector<float> waveform, size_t reach, size_t step);

    /// Adds taps one at a time, until the next tap would explain no more power than noise could.
    /// Each antenna then gets a scaled copy of the strongest antenna's response, unless its own
    /// taps fit clearly better.
    std::vector<impulse_response> estimate(const sample_block& received) const;

    /// Returns the waveform as the antennas would receive it without noise.
    sample_block through(const std::vector<impulse_response>& responses) const;

private:
    const float* delayed(size_t tap) const { return &d_waveform[2 * d_reach - tap * d_step]; }
    size_t tap_of(ptrdiff_t delay) const { return (delay + d_reach) / d_step; }
    ptrdiff_t delay_of(size_t tap) const { return ptrdiff_t(tap * d_step) - ptrdiff_t(d_reach); }
    impulse_response choose_taps(const std::vector<cdouble>& correlations, double power) const;

    std::vector<float> d_waveform;
    size_t d_reach, d_step, d_length, d_taps;
    /// The Gram matrix: entry [i][k] correlates the waveform delayed by tap i with the waveform
    /// delayed by tap k.
    std::vector<std::vector<double>> d_gram;
};

/// A linear MMSE equalizer, which works on blocks by the overlap-save method. It keeps each
/// antenna's signal power and the phase of its strongest tap.
class equalizer
{
public:
    /// The filter's response may last `overlap` samples on each side.
    explicit equalizer(size_t overlap) : d_overlap(overlap), d_fft(8 * overlap) {}

    /// `noise_to_signal` is the ratio of the two power spectral densities in the signal's band.
    void design(const std::vector<impulse_response>& responses, double noise_to_signal);

    size_t overlap() const { return d_overlap; }
    size_t block_length() const { return d_fft.size(); }

    /// Filters `block_length()` samples in place. The first and last `overlap()` of them are
    /// invalid afterwards.
    void filter(sample_block& block);

private:
    size_t d_overlap;
    padded_fft d_fft;
    sample_block d_weights; ///< Each antenna's frequency response.
};

} // namespace gr::ris
