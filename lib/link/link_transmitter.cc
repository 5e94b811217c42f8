#include "link/link_transmitter.h"

#include "channel/phasor.h"
#include "link/external_patterns.h"
#include "link/sounding.h"
#include "schemes/coincidence.h"
#include "sync/layout.h"
#include "sync/sample_block.h"

namespace gr::ris {
namespace {

/// The target ratio of a channel estimate's error power to its signal power. An error of this size
/// costs about 0.1 dB of beamforming gain.
constexpr double target_error = 0.02;
constexpr size_t shortest_sounding = 128, longest_sounding = 1 << 15;
/// On a slow board, a sounding's repetitions are limited to this many seconds, because the channel
/// would change during a longer sounding.
constexpr double longest_sounding_time = 30;

burst blank(size_t transmitters, size_t slots)
{
    return {0, nullptr, std::vector<cfloat>(transmitters * slots), std::vector<uint32_t>(slots)};
}

} // namespace

link_transmitter::link_transmitter(const packet_format& format)
    : d_plan(format), d_transmitter(d_plan.modulation->make_transmitter()),
      d_channel(d_plan.flat_channel()), d_model(d_plan.shape),
      d_longest_sounding(
          std::min<double>(longest_sounding, longest_sounding_time * format.options().symbol_rate))
{
    design();
}

/// Returns the channel for which to design the codebook. Normally this is the stored CSI. After a
/// design has given coinciding points, the CSI is perturbed at random so that the next design
/// differs. The perturbation changes only the cascades' differences within each sounding group,
/// which the CSI does not show. All cascades also get one random phase, which rotates any reference
/// axis that the scheme uses. If there is no CSI yet, the cascades are wholly random.
channel_state link_transmitter::assumed_channel() const
{
    if (d_failed_designs == 0)
        return d_channel;
    channel_state guess = d_channel;
    const size_t elements = d_plan.shape.elements, count = guess.cascade.size();
    std::vector<cfloat> draws(count + 1);
    const simd::random_stream stream{guess.seed, simd::purpose::feedback, 0, d_failed_designs};
    simd::gaussians(stream, 0, draws.size(), 0, 1, draws.data());
    if (!d_has_csi) {
        std::copy_n(draws.begin(), count, guess.cascade.begin());
        return guess;
    }

    const auto spread = float(std::sqrt(energy_of(guess.cascade.data(), count) / count));
    for (size_t first = 0; !d_knows_elements && first < count; first += elements) {
        std::vector<cfloat> sums(d_plan.groups);
        for (size_t n = 0; n < elements; n++)
            sums[d_plan.element_groups[n]] += draws[first + n];
        for (size_t n = 0; n < elements; n++) {
            const size_t group = d_plan.element_groups[n];
            guess.cascade[first + n] +=
                spread * (draws[first + n] - sums[group] / d_plan.group_sizes[group]);
        }
    }
    for (cfloat& gain : guess.cascade)
        gain *= phase_of(draws.back());
    return guess;
}

void link_transmitter::design()
{
    const auto& modulation = *d_plan.modulation;
    d_design = d_plan.is_envelope
                   ? envelope_codebook(assumed_channel(), modulation.its_surface()->states())
                   : d_transmitter->design(assumed_channel());
    if (d_plan.is_external && checked_steady_carrier(modulation, d_design) != d_plan.steady_carrier)
        refuse("an external `carrier` cannot follow the channel, but the carrier of ",
               modulation.name(), " does");
    d_bursts_of_design = 0;
    if (d_plan.is_envelope)
        d_beacon = 1;
    else if (d_has_csi)
        choose_beacon();
    publish_book();
}

/// Chooses as the beacon the probe that gives the strongest preamble.
void link_transmitter::choose_beacon()
{
    d_model.set_state(d_channel);
    const size_t receivers = d_plan.shape.receivers;
    const auto received_probes = [&](const codebook& book) {
        d_model.load(book);
        return d_model.probe(book, 0).probes;
    };
    auto received = received_probes(d_design);
    if (d_plan.is_external) {
        const auto opposites = received_probes(opposite_codebook(d_design, states()));
        for (size_t i = 0; i < received.size(); i++)
            received[i] = (received[i] - opposites[i]) / 2.f;
    }
    d_beacon = 0;
    for (size_t probe = 1; probe < d_design.probes(); probe++)
        if (energy_of(&received[probe * receivers], receivers) >
            energy_of(&received[d_beacon * receivers], receivers))
            d_beacon = probe;
    d_expected_beacon.assign(&received[d_beacon * receivers],
                             &received[d_beacon * receivers] + receivers);
}

void link_transmitter::publish_book()
{
    auto book = std::make_shared<codebook>(d_design);
    const uint32_t beacon = d_design.probe_patterns[d_beacon % d_design.probes()];
    if (d_plan.is_external && !d_plan.is_envelope)
        add_opposite(*book, beacon, states());
    d_book = book;
}

void link_transmitter::try_another_beacon()
{
    if (d_has_csi || d_plan.is_envelope)
        return;
    d_beacon++;
    if (d_plan.is_external)
        publish_book();
}

bool link_transmitter::handle_report(const packet_report& report)
{
    const bool is_current = uint16_t(d_number - 1 - report.number) < d_bursts_of_design;
    if (!report.points_coincide || !is_current || !d_plan.modulation->its_surface())
        return false;
    d_failed_designs++;
    design();
    return true;
}

std::optional<std::string> link_transmitter::warning() const
{
    return d_has_csi ? coincidence_warning(*d_plan.modulation, d_design, d_channel) : std::nullopt;
}

link_transmitter::beacon link_transmitter::probe(size_t number) const
{
    number %= d_book->probes();
    return {d_book->probe_patterns[number],
            &d_book->probe_carriers[number * d_plan.shape.transmitters]};
}

header link_transmitter::checked_header(size_t size, bool coded) const
{
    header header{coded ? burst_kind::coded : burst_kind::plain, d_number, size};
    header.is_external = d_plan.is_external;
    if (!d_plan.fits(header))
        refuse("a packet of ", size, " bytes is too long: the limit is ",
               d_plan.longest(header.kind), " for this link");
    return header;
}

burst link_transmitter::packet(const bytes& payload, bool coded)
{
    const auto header = checked_header(payload.size(), coded);
    const size_t transmitters = d_plan.shape.transmitters;
    burst content = blank(transmitters, d_plan.content_slots(header));
    const output_streams carriers(content.carriers.data(), transmitters, content.slots());
    size_t slot = 0;
    for (; slot < d_plan.pilot_slots(); slot++) {
        const auto [pattern, values] = probe(slot);
        content.patterns[slot] = pattern;
        for (size_t t = 0; t < transmitters; t++)
            carriers[t][slot] = values[t];
    }
    for (size_t k = 0; k < d_plan.symbol.references; k++, slot += d_plan.symbol.slots)
        d_transmitter->map_reference(*d_book, carriers + slot, &content.patterns[slot]);
    const size_t symbols = d_plan.symbols(header);
    const bits sent = d_coding.encode(header, payload, symbols * d_plan.symbol.bits);
    d_transmitter->map_bits(*d_book, sent.data(), symbols, carriers + slot,
                            &content.patterns[slot]);
    return assemble(header, d_book, probe(d_beacon), content);
}

burst link_transmitter::sounding(size_t groups)
{
    if (d_plan.groups == 0)
        refuse("this link cannot be sounded");
    header header{burst_kind::sounding, d_number, 0, 0, d_plan.groups, 0, d_plan.is_external};
    if (d_has_csi && groups < d_plan.groups) {
        header.first_group = d_next_group;
        header.groups = std::min(groups, d_plan.groups - d_next_group);
        d_next_group = (d_next_group + header.groups) % d_plan.groups;
    }
    // A sounding of fewer groups needs more repetitions, since the estimation error depends on the
    // total number of slots.
    const size_t order = d_plan.sounding_order(header.groups);
    const size_t slots = d_plan.sounding_order(d_plan.groups) << d_repeat_bits;
    while (order << header.repeat_bits < slots || d_plan.content_slots(header) < shortest_sounding)
        header.repeat_bits++;

    // The focused pattern is the strongest beacon, unless the channel has changed since the pattern
    // was designed. While soundings go unanswered, every second sounding therefore uses a new
    // Hadamard row as its beacon, which may happen to point at the receiver.
    const bool searching = !d_has_csi || d_unanswered++ % 2 == 1;
    const size_t search = searching ? d_searches++ : 0;
    const beacon focused = probe(searching ? search : d_beacon);
    std::vector<cfloat> coefficients(d_plan.shape.elements);
    for (size_t n = 0; n < coefficients.size(); n++)
        coefficients[n] = searching
                              ? d_plan.states[sounding_bit(2 * search, d_plan.element_groups[n])]
                              : d_book->coefficient(focused.pattern, n);
    auto book = std::make_shared<codebook>(sounding_codebook(d_plan, header, coefficients));
    const size_t transmitters = d_plan.shape.transmitters;
    if (d_plan.is_external)
        add_opposite(*book, 2 * order, states());
    book->probe_patterns = {uint32_t(2 * order)};
    book->probe_carriers.assign(focused.carriers, focused.carriers + transmitters);

    burst content = blank(transmitters, d_plan.content_slots(header));
    for (size_t slot = 0; slot < content.slots(); slot++) {
        content.patterns[slot] = slot % (2 * order);
        content.carriers[slot / (2 * order) % transmitters * content.slots() + slot] = 1;
    }
    d_latest_sounding = searching ? std::nullopt : std::optional(d_number);
    if (searching)
        d_latest_search = d_number;
    return assemble(header, book, {uint32_t(2 * order), focused.carriers}, content);
}

burst link_transmitter::silence(size_t slots) const
{
    burst result = blank(d_plan.shape.transmitters, slots);
    result.book = d_book;
    std::fill(result.patterns.begin(), result.patterns.end(), probe(d_beacon).pattern);
    hold_external_carrier(result);
    return result;
}

void link_transmitter::hold_external_carrier(burst& whole) const
{
    for (size_t t = 0; t < d_plan.steady_carrier.size(); t++)
        std::fill_n(&whole.carriers[t * whole.slots()], whole.slots(), d_plan.steady_carrier[t]);
}

/// Builds a whole burst by adding the tone, preamble, header, references and gap to `content`.
burst link_transmitter::assemble(const header& header, std::shared_ptr<const codebook> book,
                                 beacon beacon, const burst& content)
{
    const size_t transmitters = d_plan.shape.transmitters;
    burst result =
        blank(transmitters, d_plan.tone_slots + layout::slots(content.slots()) + layout::gap);
    result.number = d_number++;
    d_bursts_of_design += d_bursts_of_design < 1 << 15;
    result.book = std::move(book);
    std::fill(result.patterns.begin(), result.patterns.end(), beacon.pattern);

    size_t slot = 0;
    const auto add_beacon = [&](size_t count, auto sign) {
        for (size_t k = 0; k < count; k++, slot++) {
            for (size_t t = 0; t < transmitters; t++)
                result.carriers[t * result.slots() + slot] = beacon.carriers[t] * float(sign(k));
            if (d_plan.is_external && sign(k) < 0)
                result.patterns[slot] = d_plan.is_envelope ? 0 : result.book->patterns() - 1;
        }
    };
    const bits coded = d_coding.encode(header);
    add_beacon(d_plan.tone_slots, [](size_t) { return 1; });
    add_beacon(layout::preamble, layout::preamble_sign);
    add_beacon(layout::header, [&](size_t k) { return coded[k] ? 1 : -1; });
    add_beacon(layout::references, layout::reference_sign);
    for (size_t done = 0; done < content.slots(); done += layout::segment) {
        const size_t chunk_length = std::min(layout::segment, content.slots() - done);
        std::copy_n(&content.patterns[done], chunk_length, &result.patterns[slot]);
        for (size_t t = 0; t < transmitters; t++)
            std::copy_n(&content.carriers[t * content.slots() + done], chunk_length,
                        &result.carriers[t * result.slots() + slot]);
        slot += layout::segment;
        add_beacon(layout::references, layout::reference_sign);
    }
    hold_external_carrier(result);
    return result;
}

link_transmitter::coverage link_transmitter::coverage_of(const channel_estimate& channel) const
{
    const size_t paths = d_channel.direct.size(), elements = d_plan.shape.elements;
    const size_t count = channel.cascade.size() / paths,
                 first = channel.sounding ? channel.sounding->first_group : 0;
    const bool by_element = !channel.sounding && count == elements;
    const bool whole = by_element || (count == d_plan.groups && first == 0);
    const auto per_group = d_plan.groups ? std::to_string(d_plan.groups) + " or " : "";
    if (channel.direct.size() != paths || count == 0 || count * paths != channel.cascade.size() ||
        !(whole || (channel.sounding && first < d_plan.groups && count <= d_plan.groups - first)))
        refuse("a csi message needs ", paths, " values as 'direct', and ", per_group, elements,
               " times as many as 'cascade', but has ", channel.direct.size(), " and ",
               channel.cascade.size());
    return {first, count, by_element, whole};
}

bool link_transmitter::update_csi(const channel_estimate& channel)
{
    const size_t paths = d_channel.direct.size(), elements = d_plan.shape.elements;
    const auto [first, count, by_element, whole] = coverage_of(channel);
    if (!std::isnormal(energy_of(channel.cascade.data(), channel.cascade.size())) ||
        !std::isfinite(energy_of(channel.direct.data(), paths)))
        return false;

    cfloat factor = 1;
    if (const auto& details = channel.sounding) {
        // Ignore an estimate that is older than one already applied. Also ignore a partial estimate
        // (of only some groups) unless its sounding used the current beacon, because the beacon is
        // its phase reference.
        const auto age = [&](uint16_t number) { return uint16_t(d_number - number); };
        if (d_latest_answer &&
            age(*d_latest_answer) < std::min<uint16_t>(age(details->number), 1 << 12))
            return false;
        if (!whole && (details->number != d_latest_sounding ||
                       details->beacon.size() != d_expected_beacon.size()))
            return false;
        d_latest_answer = details->number;
        d_unanswered = 0;
        // If this sounding's beacon was a Hadamard row, that row reached the receiver, so the next
        // search starts with it again. The beacon designed from a noisy estimate may turn out
        // weaker than the row.
        if (details->number == d_latest_search) {
            d_searches--;
            d_latest_search.reset();
        }
        factor = whole ? 1 : common_factor(*details);
    }
    if (whole) {
        d_channel.direct = channel.direct;
        set_repeats(channel);
    }

    for (size_t path = 0; path < paths; path++)
        for (size_t n = 0; n < elements; n++)
            if (by_element)
                d_channel.cascade[path * elements + n] = channel.cascade[path * elements + n];
            else if (const size_t group = d_plan.element_groups[n];
                     group >= first && group < first + count)
                d_channel.cascade[path * elements + n] =
                    factor * channel.cascade[path * count + group - first] /
                    d_plan.group_sizes[group];
    d_knows_elements = by_element;
    d_channel.frame++;
    d_has_csi = true;
    d_latest_sounding.reset();
    design();
    return true;
}

/// Returns the phase rotation that aligns a partial estimate with the stored CSI. Each sounding has
/// an unknown carrier phase, which is found by comparing its received beacon with the expected one.
cfloat link_transmitter::common_factor(const channel_estimate::sounding_details& details) const
{
    cdouble sum = 0;
    for (size_t r = 0; r < details.beacon.size(); r++)
        sum += cdouble(d_expected_beacon[r]) * std::conj(cdouble(details.beacon[r]));
    return std::isfinite(std::norm(sum)) ? phase_of(sum) : 1;
}

/// Chooses how often later soundings repeat their patterns, so that they reach `target_error`.
void link_transmitter::set_repeats(const channel_estimate& channel)
{
    d_wants_more = false;
    if (!channel.sounding)
        return;
    const double error = channel.sounding->error_power, used = channel.sounding->repeats;
    const double power =
        energy_of(channel.cascade.data(), channel.cascade.size()) / channel.cascade.size();
    const double needed = used * error / std::max(power - error, error / 16) / target_error;
    header longer{burst_kind::sounding, 0, 0, 0, d_plan.groups, 1};
    while (longer.repeat_bits < 15 && (1 << longer.repeat_bits) < 2 * needed &&
           d_plan.content_slots(longer) <= d_longest_sounding && d_plan.fits(longer))
        longer.repeat_bits++;
    d_repeat_bits = longer.repeat_bits - 1;
    d_wants_more = needed > 2 * used && (1 << d_repeat_bits) > used;
}

} // namespace gr::ris
