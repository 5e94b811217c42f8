#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// Maps bits to carriers and surface patterns, for any scheme.
///
/// The input is unpacked bits. The outputs are one complex carrier per transmit antenna, followed
/// by a stream of 32-bit pattern indices. The block designs each frame's codebook from the CSI that
/// the channel model feeds back, and attaches it to the pattern stream as a `ris_codebook` tag.
class modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;

    static sptr make(scheme::sptr scheme, channel_model::sptr channel, int64_t first_frame = 0);

    /// Replaces the channel model from the next frame on. It is safe to call while the flowgraph
    /// runs. The new model must have the same numbers of antennas and elements, and the same frame
    /// length.
    virtual void set_channel(channel_model::sptr channel) = 0;
};

} // namespace gr::ris
