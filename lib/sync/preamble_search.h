#pragma once

#include "simd/correlation.h"
#include "sync/matched_filter.h"
#include "sync/tones.h"

#include <array>

namespace gr::ris {

/// Correlates the signal with the preamble at every half slot and over a range of CFOs. The
/// correlation is normalised by the received energy, so the threshold does not depend on the signal
/// or noise level.
///
/// It first tries only CFOs of up to 0.02 cycles per slot. If that finds no clear preamble, it
/// notches out any tones, and tries all CFOs.
class preamble_search
{
public:
    preamble_search();

    /// Returns the start time of the next preamble in samples, or nothing if the buffered samples
    /// hold no preamble yet.
    std::optional<double> next(const matched_filter& filter);

    double position() const { return d_position; }
    void skip_to(double time) { d_position = time; }

private:
    /// The best normalised correlation so far at each position of a window.
    using scores = std::array<float, simd::nested_code::positions>;

    bool notch_tones(sample_block& window);
    void try_all_cfos(const sample_block& window, scores& best);

    double d_position = 0;
    tone_finder d_tone_finder;
    padded_fft d_fft;
};

} // namespace gr::ris
