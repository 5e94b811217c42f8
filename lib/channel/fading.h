// Generates Rician gains, and correlates them between frames according to the Doppler shift. All
// fading models use this code.
#pragma once

#include "channel/state.h"

#include <optional>

namespace gr::ris {

/// The statistics of a Rician gain: a line-of-sight part of phase 0, plus a complex Gaussian.
struct rician {
    rician(const char* k_name, double k, double power = 1);

    double power() const { return line_of_sight * line_of_sight + scattered * scattered; }
    double mean_magnitude() const;

    /// Amplitude of the line-of-sight part.
    double line_of_sight;
    /// RMS amplitude of the Gaussian part.
    double scattered;
};

/// Describes the scattered gains of one frame as a weighted sum of independent Gaussian draws.
/// Neighbouring frames are correlated because they use the same draws with different weights.
struct scattering {
    struct term {
        uint64_t draw; ///< Selects the draw. It is used as the frame number of a random stream.
        cfloat weight; ///< The squared magnitudes of all the weights sum to 1.
    };
    /// The number of sinusoids in each time window of `doppler`. It is odd so that no two have the
    /// same Doppler shift.
    static constexpr size_t waves = 9;

    /// Writes `count` independent gains with the statistics of `path`.
    void draw(simd::random_stream stream, const rician& path, size_t count, cfloat* out) const;

    term terms[2 * waves];
    size_t size = 0;
};

/// Implements Clarke's model: gains that are k frames apart have the correlation J0(2 pi shift k).
///
/// Time is divided into overlapping windows, each many Doppler periods long. Each window has its
/// own sum of sinusoids, with Gaussian amplitudes and evenly spread angles of arrival. As a result
/// any frame can be computed without the frames before it, its gains are exactly Gaussian, and a
/// long run covers their whole distribution.
class doppler
{
public:
    /// `shift` is the maximum Doppler shift in cycles per frame. If it is unset, frames fade
    /// independently.
    explicit doppler(std::optional<double> shift);

    bool correlates() const { return d_shift.has_value(); }
    bool moves() const { return d_shift != 0.0; }
    uint64_t coherence_frames() const;
    scattering at(const channel_state& state) const;

private:
    std::optional<double> d_shift;
};

} // namespace gr::ris
