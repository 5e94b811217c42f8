// What every fading model shares: Rician gains, and how they move from frame to frame.
#pragma once

#include "channel/state.h"

#include <optional>

namespace gr::ris {

/// The gain of one path: a fixed part of phase 0, plus a complex Gaussian.
struct rician {
    rician(const char* k_name, double k, double power = 1);

    double power() const { return line_of_sight * line_of_sight + scattered * scattered; }
    double mean_magnitude() const;

    double line_of_sight;
    double scattered;
};

/// One frame's scattering, as a weighted sum of independent draws that its neighbours share.
struct scattering {
    struct term {
        uint64_t draw; ///< Takes the frame's place in a random stream.
        cfloat weight; ///< Their powers add up to 1.
    };
    static constexpr size_t waves = 9; ///< Odd, so that no two have the same Doppler shift.

    /// Writes so many independent gains.
    void draw(simd::random_stream stream, const rician& path, size_t count, cfloat* out) const;

    term terms[2 * waves];
    size_t size = 0;
};

/// Correlates scattered gains between frames as J0(2 pi shift frames), which is Clarke's model.
///
/// Time is cut into overlapping spells of a few Doppler periods. Each has its own waves, which
/// arrive from all round with Gaussian amplitudes. So a frame needs none of the frames before it,
/// its gains are exactly Gaussian, and a long run sees their whole distribution.
class doppler
{
public:
    /// In cycles a frame. Without a shift, frames are independent.
    explicit doppler(std::optional<double> shift);

    bool correlates() const { return d_shift.has_value(); }
    bool moves() const { return d_shift != 0.0; }
    uint64_t coherence_frames() const;
    scattering at(const channel_state& state) const;

private:
    std::optional<double> d_shift;
};

} // namespace gr::ris
