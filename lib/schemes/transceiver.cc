#include "schemes/transceiver.h"

#include "channel/network.h"
#include "schemes/labels.h"

#include <algorithm>

namespace gr::ris {

void transmitter::map_bits(const codebook& book, const uint8_t* bits, size_t count,
                           const output_streams& carriers, uint32_t* patterns)
{
    uint32_t labels[chunk_size];
    for (size_t done = 0; done < count; done += chunk_size) {
        const size_t chunk_length = std::min(chunk_size, count - done),
                     slot = done * d_format.slots;
        pack_labels(bits + done * d_format.bits, chunk_length, d_format.bits, labels);
        map(book, labels, chunk_length, carriers + slot, patterns + slot);
    }
}

void transmitter::map_reference(const codebook& book, const output_streams& carriers,
                                uint32_t* patterns)
{
    const uint32_t label = 0;
    map(book, &label, 1, carriers, patterns);
}

void receiver::decide_bits(const input_streams& received, size_t count, uint8_t* bits)
{
    uint32_t labels[chunk_size];
    for (size_t done = 0; done < count; done += chunk_size) {
        const size_t chunk_length = std::min(chunk_size, count - done);
        decide(received + done * d_format.slots, chunk_length, labels);
        unpack_labels(labels, chunk_length, d_format.bits, bits + done * d_format.bits);
    }
}

void receiver::read_reference(const input_streams& received)
{
    uint32_t unused;
    decide(received, 1, &unused);
}

void receiver::check_probes(const csi& csi, size_t probes, size_t receivers)
{
    if (csi.receivers != receivers || csi.probes.size() != probes * receivers)
        refuse("this detector needs channel knowledge of ", probes, " probes x ", receivers,
               " receivers, but got ", csi.probes.size() / csi.receivers, " x ", csi.receivers,
               ": give both ends the same scheme");
}

void check_whole_frame(size_t slots, const link_shape& shape)
{
    const size_t most = limits::table_entries / std::max(shape.transmitters, shape.receivers);
    if (slots > most)
        refuse("a detector of your own takes frames of at most ", most,
               " slots on this link: shorten the `frame_length`");
}

size_t symbols_per_frame(const scheme& scheme, const channel_model& channel)
{
    check_same_shape(scheme.shape(), channel.shape(), "scheme");
    if (const auto& network = channel.network();
        network && (network->has_blocks || network->has_between))
        refuse("a scheme cannot use ",
               network->has_blocks ? "a connected surface" : "a path between surfaces",
               ", because it sets each element for its own two hops alone");
    const auto format = scheme.format();
    const size_t slots = channel.frame_length(), min_slots = (format.references + 1) * format.slots;
    if (slots < min_slots)
        refuse(scheme.name(), " needs a `frame_length` of at least ", min_slots,
               " slots, but it is ", slots);
    if (slots % format.slots != 0)
        refuse(scheme.name(), " needs a `frame_length` that is a multiple of ", format.slots,
               " slots, but it is ", slots);
    return slots / format.slots - format.references;
}

} // namespace gr::ris
