#include "link/link_receiver.h"

#include "link/sounding.h"
#include "sync/layout.h"

#include <utility>

namespace gr::ris {
namespace {

std::optional<down_converter> converter_for(const burst_plan& plan)
{
    if (plan.samples_per_slot < layout::long_slot)
        return std::nullopt;
    return down_converter(plan.shape.receivers, plan.samples_per_slot, plan.is_external,
                          plan.is_envelope);
}

double decibels(double ratio)
{
    return std::clamp(10 * std::log10(std::max(1e-60, ratio)), -600., 600.);
}

} // namespace

link_receiver::link_receiver(const packet_format& format, callbacks callbacks)
    : d_plan(format), d_callbacks(std::move(callbacks)), d_converter(converter_for(d_plan)),
      d_decimation(d_converter ? d_converter->decimation() : 1),
      d_filter(d_plan.shape.receivers, double(d_plan.samples_per_slot) / d_decimation,
               format.options().guard, d_plan.is_external),
      d_conditioner(d_filter, format.options().guard), d_demodulator(d_plan)
{
}

void link_receiver::push(const input_streams& samples, size_t count)
{
    // Process the input in short pieces, which keeps the sample buffer small enough for the cache.
    constexpr size_t piece = 4096;
    for (size_t done = 0, chunk_length; done < count; done += chunk_length) {
        if (d_converter) {
            chunk_length = d_converter->take(samples + done, count - done);
            while (const auto block = d_converter->convert(!d_rough_start))
                append(block->streams(), block->length());
        } else {
            chunk_length = std::min(piece, count - done);
            append(samples + done, chunk_length);
        }
    }
}

void link_receiver::append(const input_streams& samples, size_t count)
{
    if (d_plan.is_envelope) {
        sample_block magnitudes(1, count);
        for (size_t n = 0; n < count; n++)
            magnitudes[0][n] = std::sqrt(std::norm(cdouble(samples[0][n])));
        d_filter.append(magnitudes.streams(), count);
    } else {
        d_filter.append(samples, count);
    }
    advance();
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
    while (d_rough_start) {
        drop_burst();
        advance();
    }
}

void link_receiver::advance()
{
    const double period = d_filter.period();
    for (;; drop_burst()) {
        if (!d_rough_start) {
            d_rough_start = d_search.next(d_filter);
            d_filter.discard_before(d_rough_start.value_or(d_search.position()));
            if (!d_rough_start)
                return;
        }
        if (!d_header) {
            if (!has_samples_until(*d_rough_start + (layout::lead_in + 1) * period))
                return;
            if (!read_header())
                continue;
        }
        if (!has_samples_until(d_burst->time_after(layout::slots(d_plan.content_slots(*d_header)))))
            return;
        // Skip past the burst only if it was complete. If samples were lost, the next burst starts
        // before this one's nominal end.
        if (!read_content())
            continue;
        d_search.skip_to(d_content.end - layout::spacing * period);
        // Let the down-converter retune to a weaker tone only if this burst has just ended. A burst
        // that was queued behind a damaged one ended long ago, and the down-converter may already
        // be tuned to a newer burst.
        if (d_converter && !d_filter.has_samples_until(d_content.end + layout::spacing * period))
            d_converter->release_tone();
    }
}

void link_receiver::drop_burst()
{
    d_rough_start.reset();
    d_burst.reset();
    d_header.reset();
    d_is_conditioned = true;
}

/// Returns whether enough samples are buffered to read the slots up to `time`. This includes the
/// conditioner's margin, unless the burst is known not to need the conditioner.
bool link_receiver::has_samples_until(double time) const
{
    return d_filter.has_samples_until(time +
                                      d_is_conditioned * conditioner::margin * d_filter.period());
}

/// Decodes the header, and decides whether the burst goes through the conditioner.
bool link_receiver::read_header()
{
    const double period = d_filter.period();
    d_tuning = d_converter ? d_converter->frequency() * d_plan.samples_per_slot : 0;
    const double dc = d_plan.is_envelope ? 0 : -2 * M_PI * d_tuning / period;
    d_conditioner.begin(*d_rough_start, std::remainder(dc, 2 * M_PI));
    const bool is_decoded =
        !d_plan.is_external && decode_header(d_burst.emplace(d_filter, *d_rough_start));
    d_is_conditioned = !is_decoded || d_inspector.is_impaired(d_burst->lead_in(), d_signs);
    if (d_is_conditioned) {
        d_conditioner.acquire();
        d_burst.emplace(d_conditioner.output(), d_conditioner.start());
        if (!is_decoded && !decode_header(*d_burst))
            return false;
        d_conditioner.train(d_signs, d_burst->preamble().start, d_burst->preamble().cfo);
        d_conditioner.use_equalizer(!d_plan.is_external);
    }
    d_search.skip_to(d_burst->preamble().start + layout::preamble * period);
    return true;
}

bool link_receiver::decode_header(const burst_reader& burst)
{
    const auto header = d_coding.decode_header(burst.read_header());
    if (!header || header->is_external != d_plan.is_external || !d_plan.fits(*header))
        return false;
    d_header = header;
    d_signs = layout::lead_in_signs(d_coding.encode(*header));
    count_missed(header->number);
    return true;
}

/// Counts the bursts missed before burst `number`. A restarted transmitter counts from 0 again, so
/// a lower number than before does not mean a loss, unless the counter has just wrapped round.
void link_receiver::count_missed(uint16_t number)
{
    constexpr uint16_t longest_gap_across_zero = 256;
    const uint16_t gap = number - d_latest_number.value_or(number - 1) - 1;
    if (number > d_latest_number || gap < longest_gap_across_zero)
        d_missed += gap;
    d_latest_number = number;
}

/// Decodes the burst's content. Returns true only if no samples seem to have been lost.
bool link_receiver::read_content()
{
    const bool is_sounding = d_header->kind == burst_kind::sounding;
    synchronise();
    if (d_plan.is_external && !is_sounding)
        d_demodulator.remove_wander(*d_header, d_content);
    report_symbols(is_sounding ? 0 : d_plan.first_data_slot());
    if (is_sounding)
        return read_sounding();
    // FEC can correct lost samples, so only an uncoded packet's CRC shows that none were lost.
    const bool crc_ok = read_packet();
    return (crc_ok && d_header->kind == burst_kind::plain) ||
           (d_content.ends_on_time && (crc_ok || d_content.intact));
}

/// Reads the burst's content slots into `d_content`.
void link_receiver::synchronise(std::optional<int> slots_early)
{
    // A blind detector tracks the channel itself, so it needs no gain correction.
    const bool follows_gain =
        !slots_early && (d_header->kind == burst_kind::sounding || d_plan.probes > 0);
    burst_reader::content_request request{
        d_signs, d_plan.content_slots(*d_header), {}, follows_gain, slots_early};
    if (d_is_conditioned) {
        d_conditioner.condition(d_burst->time_after(layout::slots(request.slots)));
        d_burst.emplace(d_conditioner.output(), d_conditioner.start());
        for (const tone& each : d_conditioner.tones())
            request.tones.push_back(each.frequency - d_conditioner.cfo());
    }
    d_burst->read_content(request, d_content);
}

bool link_receiver::read_sounding()
{
    if (!d_content.intact)
        return false;
    auto channel = estimate_channel(d_plan, *d_header, d_content);
    const auto& beacon = d_burst->preamble().beacon;
    channel.sounding->beacon.assign(beacon.begin(), beacon.end());
    d_callbacks.channel(channel);
    return true;
}

/// Demodulates a packet, and retries with the echo canceller if it fails after equalization. The
/// equalizer was trained on the beacon, and other patterns may have different echoes. The beacon's
/// strongest path may itself be an echo, so the retries read the content 0, 1 and 2 slots early.
demodulator::result link_receiver::demodulate()
{
    const double left_by_equalizer = d_conditioner.equalizes() ? d_content.noise_power : 0;
    auto first_try = d_demodulator.demodulate(*d_header, d_content, left_by_equalizer, d_coding);
    if (first_try.decoded.crc_ok || !d_conditioner.equalizes() || d_plan.probes == 0)
        return first_try;
    auto equalized = std::move(d_content);
    d_conditioner.use_equalizer(false);
    for (const int slots_early : {0, 1, 2}) {
        synchronise(slots_early);
        if (auto next_try = d_demodulator.cancel_echoes(*d_header, d_content, d_coding))
            return *next_try;
    }
    d_content = std::move(equalized);
    return first_try;
}

/// Demodulates without the equalizer first, and uses it only if the packet fails. With an external
/// carrier, apparent echoes are usually the board's switching jitter, which the guard interval
/// handles better.
demodulator::result link_receiver::demodulate_external()
{
    const auto first_try = d_demodulator.demodulate(*d_header, d_content, 0, d_coding);
    if (first_try.decoded.crc_ok || !d_conditioner.found_echoes())
        return first_try;
    auto unequalized = std::move(d_content);
    d_conditioner.use_equalizer(true);
    synchronise();
    d_demodulator.remove_wander(*d_header, d_content);
    const auto next_try =
        d_demodulator.demodulate(*d_header, d_content, d_content.noise_power, d_coding);
    if (next_try.decoded.crc_ok)
        return next_try;
    d_content = std::move(unequalized);
    return first_try;
}

bool link_receiver::read_packet()
{
    const auto [decoded, evm, noise_power] =
        d_plan.is_external ? demodulate_external() : demodulate();

    // The last segment is padded with silence, whose noise does not belong to the content.
    const size_t receivers = d_plan.shape.receivers, slots = d_plan.content_slots(*d_header);
    double energy = 0;
    for (size_t r = 0; r < receivers; r++)
        for (size_t segment = 0; segment < layout::segments(slots); segment++)
            energy += d_content.energy(r, segment) / receivers;
    const double padding = (d_content.slots - slots) * d_content.noise_power,
                 power = std::max(energy - padding, energy / 2) / slots;
    const double period = d_filter.period(),
                 start = std::max(0., d_burst->preamble().start - d_plan.tone_slots * period);
    packet_report report;
    report.number = d_header->number;
    report.missed = std::exchange(d_missed, 0);
    report.crc_ok = decoded.crc_ok;
    report.snr_db = decibels(power / noise_power - 1);
    report.evm = evm;
    report.points_coincide = !decoded.crc_ok && d_demodulator.points_coincide(d_content);
    report.rssi_db = decibels(power);
    report.frequency_offset = d_tuning + d_conditioner.cfo() * period / (2 * M_PI) + d_content.cfo;
    report.clock_offset_ppm = 1e6 * d_content.clock_offset;
    report.first_sample = std::llround(start * d_decimation);
    report.samples = std::llround(std::max(0., d_content.end - start) * d_decimation);
    describe_impairments(std::max(power - noise_power, power / 100), report);
    d_callbacks.packet(report, decoded.payload);
    return decoded.crc_ok;
}

void link_receiver::describe_impairments(double signal_power, packet_report& report) const
{
    const double period = d_filter.period();
    report.delay_spread = d_conditioner.delay_spread() / period;
    for (const tone& each : d_conditioner.tones()) {
        const double level_db = decibels(each.power() / (d_plan.shape.receivers * signal_power));
        if (d_conditioner.is_dc(each)) {
            report.dc_offset_db = std::max(report.dc_offset_db.value_or(level_db), level_db);
        } else if (level_db > report.spur_db.value_or(-HUGE_VAL)) {
            report.spur_db = level_db;
            report.spur_frequency = d_tuning + each.frequency * period / (2 * M_PI);
        }
    }
}

void link_receiver::report_symbols(size_t first_slot) const
{
    const input_streams means(d_content.means.data(), d_plan.shape.receivers, d_content.slots);
    d_callbacks.symbols({d_header->number, d_header->kind == burst_kind::sounding,
                         means + first_slot, d_plan.content_slots(*d_header) - first_slot,
                         d_burst->preamble().beacon});
}

} // namespace gr::ris
