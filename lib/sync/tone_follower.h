#pragma once

#include "sync/sample_block.h"

namespace gr::ris {

/// The times of a burst's slots, in samples. Slot 0 is the first of the preamble.
struct slot_clock {
    double start, period;

    double time_of(size_t slot) const { return start + slot * period; }
};

/// Subtracts the residue of known interfering tones from a burst's slots.
///
/// The conditioner estimates each tone from the preamble and the header only, so its cancellation
/// gets worse along the burst. This class measures the residue in the phase references. Because
/// their signs are known, it never mistakes the content's own carrier line for interference.
class tone_follower
{
public:
    /// `references` holds the matched filter's outputs for all groups of phase references, and the
    /// tones are subtracted from it in place. `frequencies` are in radians per sample. Set
    /// `is_external` if the references also contain an external carrier at zero frequency.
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
