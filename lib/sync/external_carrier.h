// Separating an external carrier from the surface's signal.
//
// The direct path, and whatever the surface reflects in every pattern, arrive as one tone. It may
// be far stronger than the signal, and it shares the signal's phase wander. So it cannot be fitted
// once and subtracted like a spur, but must be followed through the burst.
#pragma once

#include "sync/sample_block.h"

#include <optional>

namespace gr::ris {

/// The carrier is averaged over this many slots on each side. This is used where the signal can be
/// told from the carrier only because the signal's mean is zero.
constexpr size_t carrier_reach = 16;
/// A spectral line within this many cycles per slot of the carrier may be the carrier's own wander.
constexpr double carrier_width = 0.03;

/// The variance that the carrier's relative amplitude, and its phase, gain in each slot.
struct carrier_wander {
    double amplitude = 0, phase = 0;
};

/// Fits a steady tone that is close to the carrier, such as a receiver's DC offset. `rest` holds
/// both, with the carrier near zero frequency and the tone at exactly `frequency`, in radians per
/// sample. Returns the tone's amplitude on each antenna, or nothing if the wander could explain it.
std::optional<std::vector<cdouble>> tone_beside_carrier(const sample_block& rest, double frequency,
                                                        double samples_per_slot);

/// Returns the frequency of the carrier in `rest`, in radians per sample. It must be near zero.
double carrier_frequency(const sample_block& rest, double samples_per_slot);

/// Follows the carrier through one burst, in the slots whose signs are known.
class carrier_follower
{
public:
    /// `lead_in` holds the slots of the preamble and the header, and `references` those of all
    /// groups of phase references. The carrier is subtracted from both.
    carrier_follower(sample_block& lead_in, const std::vector<float>& signs, double noise_power,
                     sample_block& references);

    /// Subtracts the carrier from a segment's slots, which have been multiplied by `phasor` *
    /// `step`^slot. Returns the carrier's mean value in them.
    cdouble subtract(size_t antenna, size_t segment, cdouble phasor, cdouble step,
                     cfloat* slots) const;

    const carrier_wander& wander() const { return d_wander; }

private:
    sample_block d_values; ///< The carrier at each group of references.
    carrier_wander d_wander;
};

} // namespace gr::ris
