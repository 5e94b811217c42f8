#pragma once

#include "sync/echoes.h"
#include "sync/matched_filter.h"
#include "sync/tones.h"

namespace gr::ris {

/// Removes impairments from a burst's samples. It subtracts DC and spurs, removes the CFO, and
/// equalizes echoes, in that order. A burst without impairments bypasses it, unless the burst uses
/// an external carrier. An external carrier is not removed, but is shifted to zero frequency.
///
/// Call `acquire`, decode the header from `output`, and call `train`. `condition` then puts the
/// whole burst into `output`. Times are in samples, and the output has the same time base as the
/// input.
class conditioner
{
public:
    /// The input must reach this many slots past the last slot that is read.
    static constexpr size_t margin = 8;

    /// `input` holds the received samples. `guard` must be the guard fraction that `input` was
    /// built with.
    conditioner(const matched_filter& input, double guard);

    /// Resets the estimates for a new burst, whose preamble starts near `start`. `dc` is the
    /// frequency at which the receiver's DC offset appears in the input, in radians per sample.
    void begin(double start, double dc);

    /// Finds strong interfering tones, and estimates the CFO and the start time from the preamble.
    /// It then writes the corrected preamble and header to `output`. The preamble and the header
    /// have no spectral line of their own, so any line found there is interference.
    void acquire();

    /// Jointly estimates the tones, the CFO and the echoes, from the known `signs` of the preamble
    /// and the header. `start` is the preamble's refined start time, and `cfo` is the residual CFO
    /// in `output`, in radians per slot.
    void train(const std::vector<float>& signs, double start, double cfo);

    /// Returns whether `train` found echoes. If it did, it also switched the equalizer on.
    bool found_echoes() const;
    /// Switches the equalizer on or off for later calls of `condition`. It stays off if no echoes
    /// were found.
    void use_equalizer(bool wanted) { d_equalizes = wanted && found_echoes(); }

    /// Conditions the samples from the preamble up to the time `end`.
    void condition(double end);

    const matched_filter& output() const { return d_output; }
    /// Returns the time at which the preamble starts in the output.
    double start() const { return d_start; }
    /// Returns the CFO in radians per sample.
    double cfo() const { return d_cfo; }
    /// Returns the interfering tones. Their frequencies are those in the input, before CFO
    /// correction.
    const std::vector<tone>& tones() const { return d_tones; }
    bool is_dc(const tone& found) const { return found.frequency == d_dc; }
    bool equalizes() const { return d_equalizes; }
    /// Returns the RMS delay spread in samples, as a power-weighted mean over the antennas.
    double delay_spread() const;

private:
    sample_block raw(int64_t first, size_t count) const;
    /// Returns input samples with the tones subtracted and the CFO corrected.
    sample_block corrected(int64_t first, size_t count) const;
    void find_preamble();
    sample_block remove_wander(sample_block& rest) const;
    void keep_carrier(sample_block rest, double signal_power);

    const matched_filter& d_input;
    const double d_period;
    matched_filter d_output;
    tone_finder d_tone_finder;
    padded_fft d_preamble_fft;
    equalizer d_equalizer;

    double d_start = 0, d_dc = 0, d_cfo = 0;
    double d_spike_power = 0; ///< Samples above this power are blanked.
    /// The estimates are made from `d_training_length` samples, starting at sample `d_origin`. That
    /// sample is also the phase reference for the tones and for the CFO correction.
    int64_t d_origin = 0;
    size_t d_training_length;
    std::vector<tone> d_tones;
    std::vector<impulse_response> d_responses;
    bool d_equalizes = false;
};

} // namespace gr::ris
