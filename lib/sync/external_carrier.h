// Separating an external carrier from the surface's signal.
//
// The direct path and the unmodulated part of the surface's reflection arrive together as one tone,
// called the carrier here. It may be far stronger than the signal, and its phase drifts together
// with the signal's. It therefore cannot be fitted once and subtracted like a spur, but must be
// tracked through the burst. This slow drift of phase and amplitude is called wander.
#pragma once

#include "sync/sample_block.h"

#include <optional>

namespace gr::ris {

/// In the preamble and the header, the carrier is estimated by a moving average over this many
/// slots on each side. The signal has zero mean there, so it averages out.
constexpr size_t carrier_reach = 16;
/// A spectral line within this many cycles per slot of the carrier may be the carrier's own wander.
constexpr double carrier_width = 0.03;

/// The carrier's relative amplitude and its phase are modelled as random walks. These are the
/// variances of their steps from one slot to the next.
struct carrier_wander {
    double amplitude = 0, phase = 0;
};

/// Fits a steady tone that is close to the carrier, such as a receiver's DC offset. `rest` holds
/// the carrier near zero frequency, and the tone at exactly `frequency`, in radians per sample.
/// Returns the tone's amplitude on each antenna, or nothing if the tone cannot be told from the
/// carrier's wander.
std::optional<std::vector<cdouble>> tone_beside_carrier(const sample_block& rest, double frequency,
                                                        double samples_per_slot);

/// Returns the frequency of the carrier in `rest`, in radians per sample. The carrier must already
/// be near zero frequency.
double carrier_frequency(const sample_block& rest, double samples_per_slot);

/// Tracks the carrier through one burst, by measuring it in the slots whose signs are known.
class carrier_follower
{
public:
    /// `lead_in` holds the slots of the preamble and the header, and `references` those of all
    /// groups of phase references. The carrier is subtracted from both.
    carrier_follower(sample_block& lead_in, const std::vector<float>& signs, double noise_power,
                     sample_block& references);

    /// Subtracts the carrier from one segment's slots, and returns the carrier's mean value over
    /// that segment. The caller has already multiplied slot k by `phasor` * `step`^k.
    cdouble subtract(size_t antenna, size_t segment, cdouble phasor, cdouble step,
                     cfloat* slots) const;

    const carrier_wander& wander() const { return d_wander; }

private:
    sample_block d_values; ///< The carrier at each group of references.
    carrier_wander d_wander;
};

} // namespace gr::ris
