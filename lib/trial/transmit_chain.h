// The buffers and the transmit chain that the Monte Carlo loop and the distance spectra share.
#pragma once

#include "channel/propagation.h"
#include "schemes/transceiver.h"

namespace gr::ris {

/// Buffers for the transmitted and received samples of `slots` slots.
struct chunk_buffers {
    chunk_buffers(const link_shape& shape, size_t slots)
        : patterns(slots), carriers(shape.transmitters * slots), received(shape.receivers * slots),
          carriers_out(carriers.data(), shape.transmitters, slots),
          received_out(received.data(), shape.receivers, slots),
          carriers_in(carriers.data(), shape.transmitters, slots),
          received_in(received.data(), shape.receivers, slots)
    {
    }

    std::vector<uint32_t> patterns;
    std::vector<cfloat> carriers, received;
    output_streams carriers_out, received_out;
    input_streams carriers_in, received_in;
};

/// Throws if the channel has a delay spread, whose intersymbol interference no detector expects.
inline void check_sweepable(const channel_model& channel)
{
    check_flat(channel, "a sweep", "send packets over it, since their receiver has an equalizer");
}

/// A scheme's transmitter together with the channel that it transmits through.
struct transmit_chain {
    transmit_chain(const scheme& scheme, const channel_model& channel)
        : channel(channel), transmit(scheme.make_transmitter()), air(channel.shape())
    {
        check_sweepable(channel);
        if (!channel.feeds_back_exactly())
            fed_back.emplace(channel.shape());
    }

    /// Draws the frame's channel, and designs its codebook from the transmitter's CSI.
    const codebook& start_frame(uint64_t frame)
    {
        const auto& state = air.draw(channel, frame);
        if (fed_back)
            channel.feed_back(frame, *fed_back);
        const auto& book = transmit->design(fed_back ? *fed_back : state);
        air.load(book);
        return book;
    }

    const channel_model& channel;
    std::unique_ptr<transmitter> transmit;
    propagation air;
    /// The transmitter's CSI. It is set only if feedback is imperfect.
    std::optional<channel_state> fed_back;
};

} // namespace gr::ris
