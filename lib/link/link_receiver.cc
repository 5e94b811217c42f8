#include "link/link_receiver.h"

#include "link/sounding.h"
#include "sync/layout.h"

namespace gr::ris {
namespace {

std::optional<down_converter> converter_for(const burst_plan& plan)
{
    if (plan.tone_slots == 0)
        return std::nullopt;
    return down_converter(plan.shape.receivers, plan.samples_per_slot);
}

double decibels(double ratio)
{
    return std::clamp(10 * std::log10(std::max(1e-60, ratio)), -600., 600.);
}

} // namespace

link_receiver::link_receiver(const packet_format& format, callbacks callbacks)
    : d_plan(format), d_callbacks(std::move(callbacks)),
      d_receiver(d_plan.modulation->make_receiver()), d_converter(converter_for(d_plan)),
      d_decimation(d_converter ? d_converter->decimation() : 1),
      d_filter(d_plan.shape.receivers, double(d_plan.samples_per_slot) / d_decimation,
               format.options().guard)
{
}

void link_receiver::push(const input_streams& samples, size_t count)
{
    // Process the input in short pieces, which keeps the sample buffer small enough for the cache.
    constexpr size_t piece = 4096;
    for (size_t done = 0, chunk_length; done < count; done += chunk_length) {
        if (d_converter) {
            chunk_length = d_converter->take(samples + done, count - done);
            if (!d_converter->full())
                return;
            d_filter.append(d_converter->convert(!d_burst),
                            d_converter->block_size() / d_decimation);
        } else {
            chunk_length = std::min(piece, count - done);
            d_filter.append(samples + done, chunk_length);
        }
        advance();
    }
}

void link_receiver::finish()
{
    // Append enough silence for the preamble search and clock recovery to run past the last
    // complete burst.
    const size_t slots =
        2 * layout::lead_in + (d_header ? d_plan.content_slots(*d_header) / 500 : 0);
    const std::vector<cfloat> silence(d_plan.samples_per_slot);
    for (size_t slot = 0; slot < slots; slot++)
        push({silence.data(), d_plan.shape.receivers, 0}, silence.size());
    // A truncated burst never completes. Drop it, and search its samples for later, complete
    // bursts.
    while (d_burst) {
        d_burst.reset();
        d_header.reset();
        advance();
    }
}

void link_receiver::advance()
{
    while (true) {
        if (!d_burst) {
            const auto start = d_search.next(d_filter);
            d_filter.discard_before(start.value_or(d_search.position()));
            if (!start)
                return;
            d_burst.emplace(d_filter, *start);
        }
        if (!d_header) {
            if (!d_filter.has_samples_until(d_burst->time_after(layout::lead_in)))
                return;
            if (!read_header()) {
                d_burst.reset();
                continue;
            }
        }
        if (!d_filter.has_samples_until(
                d_burst->time_after(layout::slots(d_plan.content_slots(*d_header)))))
            return;
        // Skip past the burst only if it was complete. If samples were lost, the next burst starts
        // before this one's nominal end.
        if (read_content()) {
            d_search.skip_to(d_content.end - layout::spacing * d_filter.period());
            // Let the down-converter retune to a weaker tone only if this burst has just ended. A
            // burst that was queued behind a damaged one ended long ago, and the down-converter may
            // already be tuned to a newer burst.
            if (d_converter &&
                !d_filter.has_samples_until(d_content.end + layout::spacing * d_filter.period()))
                d_converter->release_tone();
        }
        d_burst.reset();
        d_header.reset();
    }
}

bool link_receiver::read_header()
{
    const auto header = d_coding.decode_header(d_burst->read_header());
    if (!header || !d_plan.allows(*header))
        return false;
    d_header = header;
    d_tuning = d_converter ? d_converter->frequency() * d_plan.samples_per_slot : 0;
    d_search.skip_to(d_burst->preamble().start + layout::preamble * d_filter.period());
    return true;
}

/// Decodes the burst's content. Returns true only if it is certain that no samples were lost.
bool link_receiver::read_content()
{
    d_burst->read_content(d_coding.encode(*d_header), d_plan.content_slots(*d_header), d_content);
    if (d_header->kind != burst_kind::sounding)
        // FEC can correct lost samples, so only an uncoded packet's CRC proves that none were lost.
        return read_packet() && d_header->kind == burst_kind::plain;
    if (!d_content.intact)
        return false;
    auto channel = estimate_channel(d_plan, *d_header, d_content);
    const auto& beacon = d_burst->preamble().beacon;
    channel.sounding->beacon.assign(beacon.begin(), beacon.end());
    d_callbacks.channel(channel);
    return true;
}

bool link_receiver::read_packet()
{
    const size_t receivers = d_plan.shape.receivers, slots = d_plan.content_slots(*d_header);
    csi estimate{receivers, {}, 0};
    const double evm = average_pilots(estimate);
    d_receiver->set_csi(estimate);

    const input_streams means(d_content.means.data(), receivers, d_content.slots);
    size_t slot = d_plan.pilot_slots();
    for (size_t k = 0; k < d_plan.symbol.references; k++, slot += d_plan.symbol.slots)
        d_receiver->read_reference(means + slot);
    const size_t symbols = d_plan.symbols(*d_header);
    decoded_payload decoded;
    if (d_header->kind == burst_kind::coded) {
        std::vector<float> llrs(symbols * d_plan.symbol.bits);
        d_receiver->llrs(means + slot, symbols, llrs.data());
        decoded = d_coding.decode(*d_header, std::move(llrs));
    } else {
        bits decided(symbols * d_plan.symbol.bits);
        d_receiver->decide_bits(means + slot, symbols, decided.data());
        decoded = d_coding.decode(*d_header, std::move(decided));
    }

    double power = 0;
    for (size_t r = 0; r < receivers; r++)
        for (size_t i = 0; i < slots; i++)
            power += std::norm(cdouble(means[r][i]));
    power /= receivers * slots;
    const double start =
        std::max(0., d_burst->preamble().start - d_plan.tone_slots * d_filter.period());
    d_callbacks.packet({d_header->number, decoded.crc_ok,
                        decibels(power / estimate.noise_power - 1), evm, decibels(power),
                        d_tuning + d_content.cfo, 1e6 * d_content.clock_offset,
                        uint64_t(std::llround(start * d_decimation)),
                        uint64_t(std::llround(std::max(0., d_content.end - start) * d_decimation))},
                       decoded.payload);
    return decoded.crc_ok;
}

/// Estimates the received probes and the noise power from the pilots. Returns the pilots' EVM or,
/// if there are no pilots, the EVM of the phase references.
double link_receiver::average_pilots(csi& estimate) const
{
    const size_t receivers = estimate.receivers, probes = d_plan.probes,
                 repeats = d_plan.pilot_repeats;
    double error = d_content.noise_power, power = d_content.beacon_power;
    if (probes > 0)
        error = power = 0;
    for (size_t probe = 0; probe < probes; probe++)
        for (size_t r = 0; r < receivers; r++) {
            const cfloat* pilots = &d_content.means[r * d_content.slots + probe];
            cdouble mean = 0;
            for (size_t k = 0; k < repeats; k++)
                mean += cdouble(pilots[k * probes]) / double(repeats);
            for (size_t k = 0; k < repeats; k++)
                error += std::norm(cdouble(pilots[k * probes]) - mean) /
                         ((repeats - 1) * probes * receivers);
            power += std::norm(mean) / (probes * receivers);
            estimate.probes.emplace_back(mean);
        }
    estimate.noise_power = std::max(error, 1e-15 * d_content.beacon_power);
    return power > 0 ? std::sqrt(error / power) : 1;
}

} // namespace gr::ris
