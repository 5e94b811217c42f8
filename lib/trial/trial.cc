#include "trial/trial.h"

#include "schemes/labels.h"
#include "simd/errors.h"
#include "simd/random.h"
#include "simd/short_frames.h"
#include "trial/transmit_chain.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {

namespace {

/// Describes the link for `count_short_frames`. It returns nothing if that kernel cannot simulate
/// the link, or would be slower than the general loop.
std::optional<simd::amplitude_link> as_amplitude_link(transmit_chain& chain,
                                                      const symbol_format& format, size_t symbols)
{
    const auto hops = chain.channel.hops();
    const auto shape = chain.channel.shape();
    if (!hops || !chain.channel.fades() || !chain.transmit->only_cophases() || symbols > 128 ||
        format.bits > 10 || shape.elements > 4096)
        return std::nullopt;

    const auto& book = chain.start_frame(0);
    std::vector<uint32_t> labels(1 << format.bits);
    std::iota(labels.begin(), labels.end(), 0);
    chunk_buffers every(shape, labels.size());
    chain.transmit->map(book, labels.data(), labels.size(), every.carriers_out,
                        every.patterns.data());
    simd::amplitude_link link{chain.channel.seed(),
                              symbols,
                              format.bits,
                              format.index_bits,
                              {},
                              float(hops->amplitude),
                              book.groups,
                              book.element_groups,
                              {},
                              every.patterns,
                              every.carriers};
    if (hops->incident_fades)
        link.rayleigh_hops.push_back(simd::purpose::incident);
    if (hops->reflected_fades)
        link.rayleigh_hops.push_back(simd::purpose::reflected);
    for (const auto setting : book.settings)
        link.factors.push_back(book.setting_factors[setting]);
    return link;
}

} // namespace

trial::trial(scheme::sptr scheme, channel_model::sptr channel)
    : d_scheme(checked_object("scheme", scheme)), d_channel(checked_object("channel", channel)),
      d_format(scheme->format()), d_symbols(symbols_per_frame(*scheme, *channel))
{
    check_sweepable(*channel);
}

void trial::run(double snr_db, uint64_t first_frame, size_t frames, uint32_t* errors,
                uint32_t* index_errors) const
{
    const double noise_power = noise_power_at(snr_db);
    transmit_chain chain(*d_scheme, *d_channel);
    const auto receive = d_scheme->make_receiver();
    chunk_buffers chunk(d_channel->shape(), chunk_size * d_format.slots);
    uint32_t sent[chunk_size], decided[chunk_size];
    const auto short_link = as_amplitude_link(chain, d_format, d_symbols);
    constexpr size_t batch = 4096;

    for (size_t i = 0; i < frames && !d_cancelled; i++) {
        if (short_link && i % batch == 0)
            simd::count_short_frames(*short_link, std::sqrt(noise_power), first_frame + i,
                                     std::min(batch, frames - i), errors + i, index_errors + i);
        if (short_link && errors[i] != simd::too_close)
            continue;

        const auto& book = chain.start_frame(first_frame + i);
        receive->set_csi(chain.air.probe(book, noise_power));

        size_t slot = 0;
        const auto send = [&](size_t symbols) {
            chain.air.send(chunk.carriers_in, chunk.patterns.data(), slot, symbols * d_format.slots,
                           noise_power, chunk.received_out);
            slot += symbols * d_format.slots;
        };
        for (size_t k = 0; k < d_format.references; k++) {
            chain.transmit->map_reference(book, chunk.carriers_out, chunk.patterns.data());
            send(1);
            receive->read_reference(chunk.received_in);
        }
        simd::bit_errors wrong;
        for (size_t done = 0; done < d_symbols && !d_cancelled; done += chunk_size) {
            const size_t chunk_length = std::min(chunk_size, d_symbols - done);
            draw_labels(first_frame + i, done, chunk_length, sent);
            chain.transmit->map(book, sent, chunk_length, chunk.carriers_out,
                                chunk.patterns.data());
            send(chunk_length);
            receive->decide(chunk.received_in, chunk_length, decided);
            simd::count_errors(sent, decided, chunk_length, d_format.bits - d_format.index_bits,
                               wrong);
        }
        errors[i] = wrong.all;
        index_errors[i] = wrong.leading;
    }
}

void trial::design(size_t frames) const
{
    transmit_chain chain(*d_scheme, *d_channel);
    for (size_t frame = 0; frame < frames; frame++)
        chain.transmit->design(chain.air.draw(*d_channel, frame));
}

void trial::data(uint64_t frame, uint64_t symbol, size_t count, uint8_t* bits) const
{
    uint32_t labels[chunk_size];
    for (size_t done = 0, chunk_length; done < count; done += chunk_length) {
        const size_t within = (symbol + done) % d_symbols;
        chunk_length = std::min({chunk_size, count - done, d_symbols - within});
        draw_labels(frame + (symbol + done) / d_symbols, within, chunk_length, labels);
        unpack_labels(labels, chunk_length, d_format.bits, bits + done * d_format.bits);
    }
}

void trial::draw_labels(uint64_t frame, size_t symbol, size_t count, uint32_t* labels) const
{
    simd::random_words({d_channel->seed(), simd::purpose::data, 0, frame}, symbol, count, labels);
    const uint32_t unused_bits = 32 - d_format.bits;
    for (size_t i = 0; i < count; i++)
        labels[i] >>= unused_bits;
}

} // namespace gr::ris
