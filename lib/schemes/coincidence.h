// Finds symbols that no detector can tell apart, because their points coincide at the receiver.
#pragma once

#include "channel/codebook.h"

#include <gnuradio/ris/scheme.h>

#include <optional>
#include <string>

namespace gr::ris {

/// Returns a warning, with advice, if two of the scheme's symbols arrive as the same point when
/// `book` is sent through `channel`. Two points count as the same if they differ only by rounding
/// error, or by less than `resolution`. `resolution` is in units of received amplitude.
std::optional<std::string> coincidence_warning(const scheme& scheme, const codebook& book,
                                               const channel_state& channel, double resolution = 0);

/// Checks successive frames for coinciding constellation points, and warns at most once.
///
/// On a fading channel, two cases do not cause a warning. The first is a frame in which the whole
/// signal via the surface is in a deep fade. The second is a chance coincidence: points that are
/// often close together will occasionally differ by less than the rounding error.
class coincidence_watch
{
public:
    /// The number of frames that sweeps and blocks check on a fading channel.
    static constexpr size_t frames_to_watch = 256;

    /// Checks one frame, and returns a warning if it is the first frame whose points coincide. To
    /// limit the cost, checking stops after about two million points in total, or sooner if the
    /// codebooks are large.
    std::optional<std::string> look(const scheme& scheme, const codebook& book,
                                    const channel_state& channel, bool fades);

    bool has_warned() const { return d_has_warned; }
    bool has_stopped() const;

private:
    size_t d_effort = 0, d_coinciding = 0;
    double d_expected_by_chance = 0;
    bool d_has_warned = false;
};

} // namespace gr::ris
