#include "channel/propagation.h"

#include "channel/element_response.h"
#include "simd/products.h"
#include "simd/random.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Replaces the lower triangle of a covariance matrix with its Cholesky factor. The matrix may be
/// singular.
void factor_covariance(std::vector<cdouble>& a, size_t size)
{
    for (size_t j = 0; j < size; j++) {
        const double least = 1e-12 * a[j * size + j].real();
        for (size_t i = j; i < size; i++)
            for (size_t k = 0; k < j; k++)
                a[i * size + j] -= a[i * size + k] * std::conj(a[j * size + k]);
        const double pivot = a[j * size + j].real();
        for (size_t i = j; i < size; i++)
            a[i * size + j] *= pivot > least ? 1 / std::sqrt(pivot) : 0;
    }
}

} // namespace

propagation::propagation(const link_shape& shape, std::vector<float> switching)
    : d_state(shape), d_switching(std::move(switching)),
      d_sample_gains(std::max(chunk_size, d_switching.size())),
      d_previous_gains(d_state.direct.size()), d_echoes(shape.receivers)
{
    d_csi.receivers = shape.receivers;
}

void propagation::tune(const channel_model& channel, const std::optional<surface>& surface,
                       const sampling& band)
{
    check_alike(channel.surfaces(), "a block that filters samples");
    if (!channel_filter::is_needed(channel, surface, band) && !d_filter)
        return;
    channel_filter filter(channel, surface, band);
    channel_state first(channel.shape());
    filter.draw(channel, 0, first);
    if (first.rotation_per_slot != 0)
        refuse("a wideband channel cannot have a `rotation_deg_per_slot`");
    d_previous_gains.assign(d_state.direct.size() * filter.taps(), 0);
    d_filter = std::move(filter);
}

const channel_state& propagation::draw(const channel_model& channel, uint64_t frame)
{
    if (d_filter)
        d_filter->draw(channel, frame, d_state);
    else
        channel.draw(frame, d_state);
    return d_state;
}

void propagation::load(const codebook& book)
{
    d_patterns = book.patterns();
    d_noise_factor.clear();
    d_amplifier_noise = 0;
    if (!d_state.network) {
        d_response.load(d_state, book);
        if (d_filter)
            d_filter->load(book, d_taps);
        return;
    }
    book.check_fits(d_state.shape);
    check_table_size(d_patterns, book.elements());
    d_given.assign(d_patterns, std::vector<cfloat>(book.elements()));
    for (size_t k = 0; k < d_patterns; k++)
        for (size_t n = 0; n < book.elements(); n++)
            d_given[k][n] = book.coefficient(k, n);
    d_has_gain = false;
    load_network();
}

void propagation::load(std::vector<cfloat> pattern, bool has_gain)
{
    if (!d_state.network) {
        d_amplified = {pattern};
        auto book = codebook_of_patterns(std::move(pattern), d_state.shape.elements);
        book.probe_every_path(d_state.shape.transmitters);
        return load(book);
    }
    d_patterns = 1;
    d_given = {std::move(pattern)};
    d_has_gain = has_gain;
    load_network();
}

void propagation::set_noise_power(double noise_power)
{
    if (std::exchange(d_noise_power, noise_power) != noise_power && !d_noise_factor.empty() &&
        d_state.network)
        load_network();
}

void propagation::load_network()
{
    d_amplified = d_given;
    d_noise_factor.clear();
    d_amplifier_noise = 0;
    if (d_state.network->is_active) {
        for (size_t k = 0; k < d_patterns && !d_has_gain; k++)
            amplify(d_state, d_noise_power, d_amplified[k]);
        d_noise_factor = amplifier_noise(d_state, d_amplified, d_noise_power);
        const size_t receivers = d_state.shape.receivers;
        for (size_t r = 0; r < receivers; r++)
            d_amplifier_noise += d_noise_factor[r * receivers + r].real() / receivers;
        factor_covariance(d_noise_factor, receivers);
    }
    d_response.load(d_state, d_amplified);
    if (d_filter)
        d_filter->load(d_amplified, d_taps);
}

const csi& propagation::probe(const codebook& book, double noise_power, uint64_t slot)
{
    const auto [transmitters, receivers, elements, mirrors] = d_state.shape;
    set_noise_power(noise_power);
    noise_power += d_amplifier_noise;
    d_csi.probes.assign(book.probes() * receivers, 0);
    for (size_t probe = 0; probe < book.probes(); probe++)
        for (size_t r = 0; r < receivers; r++)
            for (size_t t = 0; t < transmitters; t++)
                d_csi.probes[probe * receivers + r] +=
                    d_response
                        .gains()[(r * transmitters + t) * d_patterns + book.probe_patterns[probe]] *
                    book.probe_carriers[probe * transmitters + t];
    if (const double angle = d_state.rotation_error + d_state.rotation_per_slot * slot; angle != 0)
        for (size_t i = 0; i < d_csi.probes.size(); i += receivers)
            rotate_polarization(d_csi.probes[i], d_csi.probes[i + 1],
                                cfloat(std::polar(1.0, angle)));
    if (d_state.pilots > 0)
        add_gaussians(d_state.stream(simd::purpose::pilots), noise_power / d_state.pilots,
                      d_csi.probes);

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
    set_noise_power(noise_power);
    const size_t samples_per_slot = d_switching.size(),
                 max_slots = d_sample_gains.size() / samples_per_slot;
    for (size_t done = 0; done < count; done += max_slots) {
        const size_t chunk_length = std::min(max_slots, count - done),
                     first = done * samples_per_slot, samples = chunk_length * samples_per_slot;
        for (uint32_t r = 0; r < shape.receivers; r++) {
            cfloat* out = received[r] + first;
            write_noise(r, slot * samples_per_slot + first, samples, noise_power, out);
            if (d_filter) {
                add_echoes(r, carriers + first, patterns + done, chunk_length);
                take_echoes(r, samples, out);
                continue;
            }
            for (size_t t = 0; t < shape.transmitters; t++)
                add_tap(r * shape.transmitters + t, patterns + done, carriers[t] + first,
                        chunk_length, out);
        }
    }
    // Rotating after the noise was added is harmless: rotated white noise is still white.
    if (d_state.rotation_per_slot != 0)
        d_rotator.apply(d_state.rotation_per_slot / samples_per_slot, slot * samples_per_slot,
                        count * samples_per_slot, received[0], received[1]);
}

void propagation::ring_out(uint64_t position, size_t count, double noise_power,
                           const output_streams& received)
{
    for (uint32_t r = 0; r < d_state.shape.receivers; r++) {
        write_noise(r, position, count, noise_power, received[r]);
        take_echoes(r, count, received[r]);
    }
}

void propagation::write_noise(uint32_t receiver, uint64_t position, size_t count,
                              double noise_power, cfloat* out) const
{
    simd::gaussians(d_state.stream(simd::purpose::noise, receiver), position, count, 0,
                    float(std::sqrt(noise_power * d_switching.size())), out);
    for (uint32_t source = 0; source <= receiver && !d_noise_factor.empty(); source++) {
        const cdouble weight = d_noise_factor[receiver * d_state.shape.receivers + source];
        cfloat noise[chunk_size];
        for (size_t done = 0; done < count; done += chunk_size) {
            const size_t length = std::min(chunk_size, count - done);
            simd::gaussians(d_state.stream(simd::purpose::amplifier_noise, source), position + done,
                            length, 0, std::sqrt(float(d_switching.size())), noise);
            simd::scale_add(noise, cfloat(weight), length, out + done);
        }
    }
}

/// Filters `count` slots, and adds the result to the receiver's overlap-add buffer. The taps are
/// processed from last to first. Each output sample is then summed in the order of transmission, so
/// its rounding does not depend on how the stream is split between calls.
void propagation::add_echoes(size_t receiver, const input_streams& carriers,
                             const uint32_t* patterns, size_t count)
{
    const size_t transmitters = d_state.shape.transmitters, taps = d_filter->taps(),
                 samples = count * d_switching.size();
    auto& echoes = d_echoes[receiver];
    echoes.resize(std::max(echoes.size(), samples + taps));
    const bool is_steady = d_patterns == 1 && d_switching.front() == 1;
    for (size_t tap = taps; tap-- > 0;)
        for (size_t t = 0; t < transmitters; t++) {
            const size_t row = (receiver * transmitters + t) * taps + tap;
            if (!is_steady)
                add_tap(row, patterns, carriers[t], count, &echoes[tap]);
            else if (d_taps[row] != 0.f)
                simd::scale_add(carriers[t], d_taps[row], samples, &echoes[tap]);
        }
}

/// Adds the first `count` samples of the receiver's overlap-add buffer to `sum`, and removes them
/// from the buffer.
void propagation::take_echoes(size_t receiver, size_t count, cfloat* sum)
{
    auto& echoes = d_echoes[receiver];
    count = std::min(count, echoes.size());
    simd::scale_add(echoes.data(), 1, count, sum);
    echoes.erase(echoes.begin(), echoes.begin() + count);
}

/// Multiplies the carrier by one filter tap, and adds the product to `sum`. `row` selects a row of
/// `taps()`, which holds that tap's gain for each pattern.
void propagation::add_tap(size_t row, const uint32_t* patterns, const cfloat* carrier, size_t count,
                          cfloat* sum)
{
    const cfloat* responses = &taps()[row * d_patterns];
    if (d_switching.size() == 1 && d_switching[0] == 1)
        return simd::multiply_add_from(responses, d_patterns, patterns, carrier, count, sum);

    cfloat* gains = d_sample_gains.data();
    cfloat previous = d_previous_gains[row];
    for (size_t i = 0; i < count; i++) {
        const cfloat current = responses[patterns[i]],
                     step = current - std::exchange(previous, current);
        for (const float weight : d_switching)
            *gains++ = current - step * (1 - weight);
    }
    d_previous_gains[row] = previous;
    simd::multiply_add(d_sample_gains.data(), carrier, count * d_switching.size(), sum);
}

} // namespace gr::ris
