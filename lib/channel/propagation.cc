#include "channel/propagation.h"

#include "simd/products.h"
#include "simd/random.h"

#include <algorithm>

namespace gr::ris {

propagation::propagation(channel_model::sptr channel)
    : d_channel(checked_object("channel", channel)), d_state(channel->shape()),
      d_slot_gains(chunk_size)
{
    d_csi.receivers = channel->shape().receivers;
}

const channel_state& propagation::draw(uint64_t frame)
{
    d_channel->draw(frame, d_state);
    return d_state;
}

void propagation::load(const codebook& book)
{
    const auto [transmitters, receivers, elements] = d_state.shape;
    check_same_shape({book.transmitters(), receivers, book.elements()}, d_state.shape);
    d_patterns = book.patterns();
    sum_paths(book);

    d_csi.probes.assign(book.probes() * receivers, 0);
    for (size_t probe = 0; probe < book.probes(); probe++)
        for (size_t r = 0; r < receivers; r++)
            for (size_t t = 0; t < transmitters; t++)
                d_csi.probes[probe * receivers + r] +=
                    d_responses[(r * transmitters + t) * d_patterns + book.probe_patterns[probe]] *
                    book.probe_carriers[probe * transmitters + t];
}

void propagation::sum_paths(const codebook& book)
{
    const size_t paths = d_state.direct.size(), groups = book.groups, layers = book.layer_count();
    d_responses.resize(paths * d_patterns);
    d_group_sums.resize(layers * groups);
    for (size_t path = 0; path < paths; path++) {
        for (size_t layer = 0; layer < layers; layer++)
            book.sum_groups(&d_state.cascade[path * book.elements()], layer,
                            &d_group_sums[layer * groups]);
        for (size_t pattern = 0; pattern < d_patterns; pattern++) {
            cdouble sum = d_state.direct[path];
            for (size_t group = 0; group < groups; group++) {
                const size_t setting = book.settings[pattern * groups + group];
                sum += cdouble(book.setting_factors[setting]) *
                       d_group_sums[book.setting_layers[setting] * groups + group];
            }
            d_responses[path * d_patterns + pattern] = cfloat(sum);
        }
    }
}

const csi& propagation::probe(double noise_power, uint64_t slot)
{
    d_csi.noise_power = noise_power;
    d_csi.frame = d_state.frame;
    d_csi.slot = slot;
    return d_csi;
}

void propagation::check_patterns(const uint32_t* patterns, size_t count) const
{
    uint32_t largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = std::max(largest, patterns[i]);
    if (largest >= d_patterns)
        refuse("pattern ", int32_t(largest), " is not in the codebook, which has ", d_patterns);
}

void propagation::send(const input_streams& carriers, const uint32_t* patterns, uint64_t slot,
                       size_t count, double noise_power, const output_streams& received)
{
    const auto& shape = d_state.shape;
    const auto deviation = float(std::sqrt(noise_power));
    cfloat* gains = d_slot_gains.data();
    for (size_t done = 0; done < count; done += chunk_size) {
        const size_t now = std::min(chunk_size, count - done);
        for (uint32_t r = 0; r < shape.receivers; r++) {
            simd::gaussians({d_channel->seed(), simd::purpose::noise, r, d_state.frame},
                            slot + done, now, 0, deviation, received[r] + done);
            for (size_t t = 0; t < shape.transmitters; t++) {
                const cfloat* responses = &d_responses[(r * shape.transmitters + t) * d_patterns];
                for (size_t i = 0; i < now; i++)
                    gains[i] = responses[patterns[done + i]];
                simd::multiply_add(gains, carriers[t] + done, now, received[r] + done);
            }
        }
    }
}

} // namespace gr::ris
