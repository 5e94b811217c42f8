// Finds symbols that no detector can tell apart, because their points coincide at the receiver.
#pragma once

#include "channel/codebook.h"

#include <gnuradio/ris/scheme.h>

#include <optional>
#include <string>

namespace gr::ris {

/// Returns a warning, with advice, if two of the scheme's symbols arrive as the same point when
/// `book` is sent through `channel`. Points that differ only by rounding are the same, and so are
/// points less than `resolution` apart, which is a received amplitude.
std::optional<std::string> coincidence_warning(const scheme& scheme, const codebook& book,
                                               const channel_state& channel, double resolution = 0);

/// Looks for coinciding points in one frame after another, and warns once.
///
/// On a channel that fades, two things are no reason to warn. One is a frame in which the whole
/// surface has faded out. The other is that points which are often close will now and then come
/// within rounding of each other, by chance.
class coincidence_watch
{
public:
    /// Sweeps and blocks show the watch this many frames of a channel that fades.
    static constexpr size_t frames_to_watch = 256;

    /// Returns the warning if this frame is the first to call for it. To bound its cost, the watch
    /// stops looking after about two million points, and sooner if the codebooks are large.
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
