#include "trial/trial.h"

#include "schemes/labels.h"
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
    if (!hops || !(hops->incident_fades || hops->reflected_fades) ||
        !chain.transmit->only_cophases() || symbols > 128 || format.bits > 10 ||
        shape.elements > 4096)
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

    // The codebook has either one probe per constellation point, or one probe per pattern that is
    // sent with a unit carrier. In the second case, a point's estimate is its pattern's estimate
    // times its carrier.
    link.pilots = chain.air.state().pilots;
    const bool probes_points = book.probes() == labels.size();
    link.probes = probes_points ? labels : every.patterns;
    link.probe_factors = probes_points ? std::vector<cfloat>(labels.size(), 1) : every.carriers;
    return link;
}

} // namespace

trial::trial(scheme::sptr scheme, channel_model::sptr channel)
    : d_scheme(checked_object("scheme", scheme)), d_channel(checked_object("channel", channel)),
      d_format(scheme->format()), d_symbols(symbols_per_frame(*scheme, *channel))
{
    check_sweepable(*channel);
    if (scheme->make_receiver()->takes_whole_frames())
        check_whole_frame(channel->frame_length(), channel->shape());
}

/// Holds the transmitter, channel, receiver and buffers that one thread uses to simulate frames.
class trial::frame_loop
{
public:
    frame_loop(const trial& trial, double snr_db)
        : chain(*trial.d_scheme, *trial.d_channel), receive(trial.d_scheme->make_receiver()),
          noise_power(noise_power_at(snr_db)),
          sent(receive->takes_whole_frames() ? trial.d_symbols : chunk_size),
          chunk(trial.d_channel->shape(), sent.size() * trial.d_format.slots), d_trial(trial)
    {
    }

    /// Sends one frame in chunks, and calls `detect(first, count)` after each chunk. During that
    /// call, `sent` and `chunk` hold `count` symbols, starting at the frame's symbol number
    /// `first`.
    template <class Detect>
    void send(uint64_t frame, Detect detect)
    {
        const symbol_format& format = d_trial.d_format;
        const auto& book = chain.start_frame(frame);
        receive->set_csi(chain.air.probe(book, noise_power));

        size_t slot = 0;
        const auto propagate = [&](size_t symbols) {
            chain.air.send(chunk.carriers_in, chunk.patterns.data(), slot, symbols * format.slots,
                           noise_power, chunk.received_out);
            slot += symbols * format.slots;
        };
        for (size_t k = 0; k < format.references; k++) {
            chain.transmit->map_reference(book, chunk.carriers_out, chunk.patterns.data());
            propagate(1);
            receive->read_reference(chunk.received_in);
        }
        for (size_t done = 0; done < d_trial.d_symbols && !d_trial.d_cancelled;
             done += sent.size()) {
            const size_t count = std::min(sent.size(), d_trial.d_symbols - done);
            d_trial.draw_labels(frame, done, count, sent.data());
            chain.transmit->map(book, sent.data(), count, chunk.carriers_out,
                                chunk.patterns.data());
            propagate(count);
            detect(done, count);
        }
    }

    transmit_chain chain;
    const std::unique_ptr<receiver> receive;
    const double noise_power;
    std::vector<uint32_t> sent;
    chunk_buffers chunk;

private:
    const trial& d_trial;
};

void trial::run(double snr_db, uint64_t first_frame, size_t frames,
                simd::frame_errors* errors) const
{
    frame_loop loop(*this, snr_db);
    std::vector<uint32_t> decided(loop.sent.size());
    const auto short_link = loop.receive->takes_whole_frames()
                                ? std::nullopt
                                : as_amplitude_link(loop.chain, d_format, d_symbols);
    constexpr size_t batch = 4096;

    for (size_t i = 0; i < frames && !d_cancelled; i++) {
        if (short_link && i % batch == 0)
            simd::count_short_frames(*short_link, std::sqrt(loop.noise_power), first_frame + i,
                                     std::min(batch, frames - i), errors + i);
        if (short_link && errors[i].bits != simd::too_close)
            continue;
        errors[i] = {};
        loop.send(first_frame + i, [&](size_t, size_t count) {
            loop.receive->decide(loop.chunk.received_in, count, decided.data());
            simd::count_errors(loop.sent.data(), decided.data(), count,
                               d_format.bits - d_format.index_bits, errors[i]);
        });
    }
}

void trial::llrs(double snr_db, uint64_t first_frame, size_t frames, float* out) const
{
    frame_loop loop(*this, snr_db);
    for (size_t i = 0; i < frames && !d_cancelled; i++)
        loop.send(first_frame + i, [&](size_t first, size_t count) {
            loop.receive->llrs(loop.chunk.received_in, count,
                               out + (i * d_symbols + first) * d_format.bits);
        });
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
