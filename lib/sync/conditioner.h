#pragma once

#include "sync/echoes.h"
#include "sync/matched_filter.h"
#include "sync/tones.h"

namespace gr::ris {

/// Turns the samples of an impaired burst into those of a clean one. It subtracts DC and spurs,
/// removes the CFO, and equalizes echoes, in that order. A clean burst never passes through it,
/// unless its carrier is external. Such a carrier stays in the output, at zero frequency.
///
/// Call `acquire`, decode the header from `output`, and call `train`. `condition` then puts the
/// whole burst into `output`. Times are in samples, and the same as in the input.
class conditioner
{
public:
    /// The input must reach this many slots past the last slot that is read.
    static constexpr size_t margin = 8;

    /// `input` holds the received samples, and `guard` is that of its matched filter.
    conditioner(const matched_filter& input, double guard);

    /// Forgets the previous burst, and takes a new one whose preamble starts near `start`. `dc` is
    /// the frequency at which the input has the receiver's DC offset, in radians per sample.
    void begin(double start, double dc);

    /// Finds strong tones, and the CFO and the start from the preamble alone. It then conditions
    /// the preamble and the header. These have no carrier line, so any line in them is
    /// interference.
    void acquire();

    /// Estimates the tones, the CFO and the echoes together, from the known `signs` of the preamble
    /// and the header. They were read from `start`, with a remaining `cfo` in radians per slot.
    void train(const std::vector<float>& signs, double start, double cfo);

    /// Returns whether the training found echoes. It then switched the equalizer on.
    bool found_echoes() const;
    /// Switches the equalizer for whatever is conditioned from now on.
    void use_equalizer(bool wanted) { d_equalizes = wanted && found_echoes(); }

    /// Conditions the samples from the preamble up to the time `end`.
    void condition(double end);

    const matched_filter& output() const { return d_output; }
    /// Returns the time at which the preamble starts in the output.
    double start() const { return d_start; }
    /// Returns the CFO in radians per sample.
    double cfo() const { return d_cfo; }
    /// Returns the tones, with the frequencies that they have in the input.
    const std::vector<tone>& tones() const { return d_tones; }
    bool is_dc(const tone& found) const { return found.frequency == d_dc; }
    bool equalizes() const { return d_equalizes; }
    /// Returns the RMS delay spread in samples, averaged over the antennas by their power.
    double delay_spread() const;

private:
    sample_block raw(int64_t first, size_t count) const;
    /// Returns samples without the tones and the CFO.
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
    /// The first sample and the number of samples that the estimates are made from. The phases of
    /// the tones and of the CFO refer to that first sample.
    int64_t d_origin = 0;
    size_t d_training_length;
    std::vector<tone> d_tones;
    std::vector<impulse_response> d_responses;
    bool d_equalizes = false;
};

} // namespace gr::ris
