#pragma once

#include "sync/sample_block.h"

namespace gr::ris {

/// The times of a burst's slots, in samples. Slot 0 is the first of the preamble.
struct slot_clock {
    double start, period;

    double time_of(size_t slot) const { return start + slot * period; }
};

/// Removes what remains of known tones in a burst's slots.
///
/// The conditioner measures each tone in the preamble and the header, and its error grows along the
/// burst. This class measures that error in the phase references. Their signs are known, so it
/// never mistakes the content's own carrier line for a tone.
class tone_follower
{
public:
    /// `references` holds the slots of all groups of phase references, as the matched filter gave
    /// them. The tones are subtracted from it. `frequencies` are in radians per sample. With
    /// `is_external`, the references hold an external carrier at zero frequency too.
    tone_follower(const std::vector<double>& frequencies, slot_clock clock, bool is_external,
                  sample_block& references);

    /// Subtracts the tones from the slots of the content's segment number `segment`.
    void subtract(size_t antenna, size_t segment, cfloat* slots) const;

private:
    struct track {
        size_t antenna;
        double frequency;
        std::vector<cdouble> amplitudes; ///< The amplitude at each group of references.
    };

    cdouble phasor(double frequency, size_t slot) const
    {
        return std::polar(1., frequency * d_clock.period * slot);
    }
    void follow(size_t antenna, double frequency, cfloat* references, size_t groups);

    slot_clock d_clock;
    bool d_is_external;
    std::vector<track> d_tracks;
};

} // namespace gr::ris
