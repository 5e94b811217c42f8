#include "channel/propagation.h"

#include "simd/products.h"
#include "simd/random.h"

#include <algorithm>

namespace gr::ris {

propagation::propagation(const link_shape& shape, std::vector<float> switching)
    : d_state(shape), d_switching(std::move(switching)),
      d_sample_gains(std::max(chunk_size, d_switching.size())),
      d_previous_gains(d_state.direct.size())
{
    d_csi.receivers = shape.receivers;
}

const channel_state& propagation::draw(const channel_model& channel, uint64_t frame)
{
    channel.draw(frame, d_state);
    return d_state;
}

void propagation::load(const codebook& book)
{
    book.check_fits(d_state.shape);
    d_patterns = book.patterns();
    d_responses.resize(d_state.direct.size() * d_patterns);
    if (book.for_mirrors())
        look_up_paths(book);
    else
        sum_paths(book);
}

void propagation::look_up_paths(const codebook& book)
{
    const size_t transmitters = book.groups, patterns = d_patterns;
    for (size_t path = 0; path < d_state.direct.size(); path++) {
        const cfloat* gains = &d_state.cascade[path * d_state.shape.elements];
        const uint16_t* states = &book.settings[path % transmitters];
        cfloat* responses = &d_responses[path * patterns];
        for (size_t pattern = 0; pattern < patterns; pattern++)
            copy_sample(gains[states[pattern * transmitters]], responses[pattern]);
    }
}

void propagation::sum_paths(const codebook& book)
{
    const size_t paths = d_state.direct.size(), groups = book.groups, layers = book.layer_count();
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

const csi& propagation::probe(const codebook& book, double noise_power, uint64_t slot)
{
    const auto [transmitters, receivers, elements, mirrors] = d_state.shape;
    d_csi.probes.assign(book.probes() * receivers, 0);
    for (size_t probe = 0; probe < book.probes(); probe++)
        for (size_t r = 0; r < receivers; r++)
            for (size_t t = 0; t < transmitters; t++)
                d_csi.probes[probe * receivers + r] +=
                    d_responses[(r * transmitters + t) * d_patterns + book.probe_patterns[probe]] *
                    book.probe_carriers[probe * transmitters + t];
    if (const double angle = d_state.rotation_error + d_state.rotation_per_slot * slot; angle != 0)
        for (size_t i = 0; i < d_csi.probes.size(); i += receivers)
            rotate_polarization(d_csi.probes[i], d_csi.probes[i + 1],
                                cfloat(std::polar(1.0, angle)));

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
    const size_t samples_per_slot = d_switching.size(),
                 max_slots = d_sample_gains.size() / samples_per_slot;
    const auto deviation = float(std::sqrt(noise_power * samples_per_slot));
    for (size_t done = 0; done < count; done += max_slots) {
        const size_t chunk_length = std::min(max_slots, count - done);
        for (uint32_t r = 0; r < shape.receivers; r++) {
            cfloat* out = received[r] + done * samples_per_slot;
            simd::gaussians(d_state.stream(simd::purpose::noise, r),
                            (slot + done) * samples_per_slot, chunk_length * samples_per_slot, 0,
                            deviation, out);
            for (size_t t = 0; t < shape.transmitters; t++)
                add_path(r * shape.transmitters + t, patterns + done,
                         carriers[t] + done * samples_per_slot, chunk_length, out);
        }
    }
    // Rotating after the noise was added is harmless: rotated white noise is still white.
    d_rotator.apply(d_state.rotation_per_slot / samples_per_slot, slot * samples_per_slot,
                    count * samples_per_slot, received[0], received[1]);
}

void propagation::add_path(size_t path, const uint32_t* patterns, const cfloat* carrier,
                           size_t count, cfloat* sum)
{
    const cfloat* responses = &d_responses[path * d_patterns];
    if (d_switching.size() == 1 && d_switching[0] == 1)
        return simd::multiply_add_from(responses, d_patterns, patterns, carrier, count, sum);

    cfloat* gains = d_sample_gains.data();
    cfloat previous = d_previous_gains[path];
    for (size_t i = 0; i < count; i++) {
        const cfloat current = responses[patterns[i]],
                     step = current - std::exchange(previous, current);
        for (const float weight : d_switching)
            *gains++ = current - step * (1 - weight);
    }
    d_previous_gains[path] = previous;
    simd::multiply_add(d_sample_gains.data(), carrier, count * d_switching.size(), sum);
}

} // namespace gr::ris
