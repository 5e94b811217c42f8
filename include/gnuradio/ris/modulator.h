#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// The transmit block of every scheme.
///
/// It takes unpacked bits, and gives one complex carrier an antenna and then the 32-bit pattern
/// stream. It designs each frame's codebook from the channel model, which is ideal feedback, and
/// tags it as `ris_codebook`.
class modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;

    static sptr make(scheme::sptr scheme, channel_model::sptr channel, int64_t first_frame = 0);

    /// From the next frame on, also while the flowgraph runs. Sizes and frame length must stay.
    virtual void set_channel(channel_model::sptr channel) = 0;
};

} // namespace gr::ris
