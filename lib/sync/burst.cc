#include "sync/burst.h"

#include "channel/phasor.h"
#include "sync/layout.h"
#include "sync/tones.h"
#include "sync/tracking.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

/// The timing estimator assumes that the symbol clock's offset has the standard deviation
/// `typical_clock_offset`, and tracks offsets of up to `largest_clock_offset`. Both are fractions
/// of the nominal symbol rate.
constexpr double typical_clock_offset = 1e-4, largest_clock_offset = 2.5e-4;

using layout::early_measurements;

/// Corrects fading by dividing each antenna's content by that antenna's time-varying gain. An
/// antenna with a steady gain is left alone. `beacons` holds the beacon's measured values along the
/// burst, with the phase that is common to all antennas already removed.
void correct_gains(const sample_block& beacons, burst_content& content)
{
    const size_t segments = content.slots / layout::segment;
    for (size_t antenna = 0; antenna < beacons.antennas(); antenna++) {
        const std::vector<cdouble> measured(beacons[antenna], beacons[antenna] + beacons.length());
        const cdouble mean =
            std::accumulate(measured.begin(), measured.end(), cdouble()) / double(measured.size());
        auto gains = follow_drift(measured, mean);
        if (!gains)
            continue;
        // Normalise the gains to 1 at the start of the pilots. Clamp their magnitudes, so that a
        // deep fade does not cause a division by zero.
        const cdouble first = (*gains)[early_measurements];
        for (cdouble& gain : *gains)
            gain = first == 0.0
                       ? 1
                       : unit_phasor(gain / first) * std::clamp(std::abs(gain / first), 0.03, 30.);
        content.gains.resize(beacons.antennas() * segments, 1);
        for (size_t segment = 0; segment < segments; segment++) {
            const cdouble before = (*gains)[early_measurements + segment],
                          after = (*gains)[early_measurements + segment + 1];
            content.gains[antenna * segments + segment] = std::abs(before + after) / 2;
            cfloat* means = &content.means[antenna * content.slots + segment * layout::segment];
            for (size_t k = 0; k < layout::segment; k++) {
                const auto gain = cfloat(layout::between(before, after, k));
                means[k] *= std::conj(gain) / std::max(std::norm(gain), 1e-4f);
            }
        }
    }
}

} // namespace

double burst_content::energy(size_t antenna, size_t segment) const
{
    const size_t first = antenna * slots + segment * layout::segment;
    const double sum = energy_of(&means[first], layout::segment);
    return gains.empty() ? sum : sum * std::pow(gains[first / layout::segment], 2);
}

burst_reader::burst_reader(const matched_filter& filter, double rough_start)
    : d_filter(filter), d_preamble(filter, rough_start), d_lead_in(read_lead_in())
{
    if (filter.is_external())
        notch(d_lead_in, 0, carrier_reach);
    d_lead_in.shift_frequency(-d_preamble.cfo);
}

sample_block burst_reader::read_lead_in() const
{
    sample_block slots(d_filter.antennas(), layout::lead_in);
    for (size_t antenna = 0; antenna < slots.antennas(); antenna++)
        d_filter.read(antenna, d_preamble.start, d_filter.period(), slots.length(), slots[antenna]);
    return slots;
}

double burst_reader::time_after(size_t slots) const
{
    return d_preamble.start + slots * d_filter.period() * (1 + largest_clock_offset);
}

std::vector<float> burst_reader::read_header() const
{
    constexpr size_t slots = layout::header, block = 14;

    // A second-order, decision-directed PLL tracks the phase, using soft decisions. The SNR is
    // capped at 0 dB to keep the LLRs within the Viterbi decoder's input range.
    const double snr = d_preamble.power / std::max(d_preamble.noise_power, d_preamble.power),
                 gain = 0.3;
    double phase = 0, drift = 0;
    std::vector<float> llrs(slots);
    for (size_t first = 0; first < slots; first += block) {
        const cdouble phasor = std::polar(1., -phase);
        cdouble sum = 0;
        for (size_t k = first; k < first + block; k++) {
            const cdouble value =
                phasor * d_preamble.correlate_with_beacon(d_lead_in, layout::preamble + k);
            llrs[k] = snr > 0 ? std::clamp(4 * snr * value.real(), -1e6, 1e6) : 0;
            sum += value * std::clamp(llrs[k] / 2., -1., 1.);
        }
        drift += gain * gain / 4 * std::arg(sum);
        phase += drift + gain * std::arg(sum);
    }
    return llrs;
}

/// Recovers the symbol clock by a least-squares fit of a straight line to the timing errors of the
/// preamble and of each group of phase references. Each group is read at the time that the fit so
/// far predicts, so the total drift may be many slots.
slot_clock burst_reader::recover_clock(size_t groups) const
{
    const double period = d_filter.period(), centre = layout::preamble / 2.;
    const double noise = d_preamble.noise_power / (2 * d_preamble.power);
    const double variance = std::pow(period / 2, 2) * (noise * (1 + noise) + 1e-3);
    // These are the weighted sums of the normal equations. `squares` starts from a prior that keeps
    // the slope near zero until enough transitions have been seen.
    double weights = d_preamble.edges, slots = 0,
           squares = variance / std::pow(typical_clock_offset * period, 2);
    double error_sum = 0, products = 0, offset = 0, slope = 0;
    for (size_t group = 0; group < groups; group++) {
        const double first = layout::first_reference(group),
                     at = first + layout::references / 2. - centre;
        timing_detector timing;
        timing.add(d_filter, d_preamble.start + first * period + offset + slope * at,
                   layout::references, layout::reference_sign);
        const double timing_error =
            offset + slope * at +
            std::clamp(timing.correlation / (timing.edges * d_preamble.power), -period, period);
        weights += timing.edges;
        slots += timing.edges * at;
        squares += timing.edges * at * at;
        error_sum += timing.edges * timing_error;
        products += timing.edges * timing_error * at;
        slope = std::clamp((weights * products - slots * error_sum) /
                               (weights * squares - slots * slots),
                           -largest_clock_offset * period, largest_clock_offset * period);
        offset = (error_sum - slope * slots) / weights;
    }
    return {d_preamble.start + offset - slope * centre, period + slope};
}

/// Finds the symbol clock at which the content has the most energy, by the square-law method of
/// Oerder and Meyr. It needs no known slots.
slot_clock burst_reader::clock_from_energy(size_t groups, int slots_early) const
{
    const double period = d_filter.period();
    std::vector<cdouble> lines(groups - 1); // Each segment's spectral line at the slot rate.
    cfloat means[layout::segment];
    for (size_t group = 0; group < lines.size(); group++)
        for (size_t antenna = 0; antenna < d_filter.antennas(); antenna++)
            for (size_t quarter = 0; quarter < 4; quarter++) {
                const double slot =
                    layout::first_reference(group) + layout::references + quarter / 4.;
                d_filter.read(antenna, d_preamble.start + slot * period, period, layout::segment,
                              means);
                lines[group] += energy_of(means, layout::segment) * root_of_unity(quarter, 4);
            }
    const double per_radian = 1 / (2 * M_PI * layout::spacing),
                 slope = std::clamp(mean_phase_step(lines) * per_radian, -largest_clock_offset,
                                    largest_clock_offset);
    cdouble sum = 0;
    for (size_t group = 0; group < lines.size(); group++)
        sum += lines[group] *
               std::polar(1., -2 * M_PI * slope *
                                  (layout::first_reference(group) + layout::spacing / 2.));
    const double offset = std::arg(sum) / (2 * M_PI) - slots_early;
    return {d_preamble.start + offset * period, period * (1 + slope)};
}

sample_block burst_reader::read_references(slot_clock clock, size_t groups) const
{
    sample_block references(d_filter.antennas(), groups * layout::references);
    for (size_t antenna = 0; antenna < d_filter.antennas(); antenna++)
        for (size_t group = 0; group < groups; group++)
            d_filter.read(antenna, clock.time_of(layout::first_reference(group)), clock.period,
                          layout::references, references[antenna] + group * layout::references);
    return references;
}

/// Estimates the received beacon on each antenna at evenly spaced times along the burst, after
/// removing the CFO that the preamble showed. It also sets `noise_power`, `beacon_power` and
/// `intact` in `content`.
sample_block burst_reader::measure_beacon(const sample_block& lead_in,
                                          const std::vector<float>& signs, sample_block references,
                                          burst_content& content) const
{
    constexpr size_t count = layout::references, early_slots = 32;
    const size_t antennas = d_filter.antennas(), groups = references.length() / count,
                 late_groups = (groups + 3) / 4;
    sample_block beacons(antennas, early_measurements + groups);
    double residual_energy = 0, late_power = 0;
    const cdouble step = std::polar(1., -d_preamble.cfo);
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        cfloat* beacon = beacons[antenna];
        for (size_t centre = (layout::lead_in + count / 2) % layout::spacing;
             centre < layout::lead_in; centre += layout::spacing, beacon++)
            for (size_t k = centre - early_slots / 2; k < centre + early_slots / 2; k++)
                *beacon += lead_in[antenna][k] * (signs[k] / early_slots);

        for (size_t group = 0; group < groups; group++, beacon++) {
            cfloat* means = references[antenna] + group * count;
            rotate_phase(means, count,
                         std::polar(1., -d_preamble.cfo * layout::first_reference(group)), step);
            for (size_t k = 0; k < count; k++)
                *beacon += (means[k] *= layout::reference_sign(k)) / float(count);
            for (size_t k = 0; k < count; k++)
                residual_energy += std::norm(cdouble(means[k] - *beacon));
            if (group >= groups - late_groups)
                late_power += std::norm(cdouble(*beacon)) / late_groups;
        }
    }
    const double degrees = (count - 1 - d_filter.is_external()) * groups,
                 noise = residual_energy / (degrees * antennas);
    content.noise_power = (noise * degrees + d_preamble.noise_power * layout::preamble) /
                          (degrees + layout::preamble);
    content.beacon_power = d_preamble.power / antennas;
    content.intact = noise < 2 * d_preamble.noise_power + 0.05 * content.beacon_power &&
                     late_power > d_preamble.power / 3;
    return beacons;
}

void burst_reader::read_content(const content_request& request, burst_content& content) const
{
    using namespace layout;
    const size_t antennas = d_filter.antennas(), groups = segments(request.slots) + 1;
    const slot_clock clock = request.slots_early ? clock_from_energy(groups, *request.slots_early)
                                                 : recover_clock(groups);
    auto known_slots = read_references(
        request.slots_early ? slot_clock{d_preamble.start, clock.period} : clock, groups);
    const tone_follower tones(request.tones, clock, d_filter.is_external(), known_slots);
    std::optional<carrier_follower> carrier;
    sample_block early_slots = d_filter.is_external() ? read_lead_in() : d_lead_in;
    if (d_filter.is_external()) {
        carrier.emplace(early_slots, request.signs, d_preamble.noise_power, known_slots);
        early_slots.shift_frequency(-d_preamble.cfo);
        content.wander = carrier->wander();
        content.carrier.assign(antennas, 0);
    }
    auto beacons = measure_beacon(early_slots, request.signs, std::move(known_slots), content);

    // The antennas share one oscillator, so the carrier's phase is estimated from all together.
    std::vector<cdouble> values(beacons.length());
    for (size_t i = 0; i < values.size(); i++)
        values[i] = d_preamble.correlate_with_beacon(beacons, i);
    const double drift = mean_phase_step(values);
    for (size_t i = 0; i < values.size(); i++)
        values[i] *= std::polar(1., -drift * i);
    const auto phases = smooth_phases(values);
    // Each value is the normalised correlation of four reference slots, so the last two values sum
    // to about 2 in magnitude. One wrong sign among those eight slots would lower the sum to 1.5.
    content.ends_on_time = std::abs(values.back() + values[values.size() - 2]) > 1.7;

    content.slots = segments(request.slots) * segment;
    content.means.resize(antennas * content.slots);
    for (size_t group = 0, i = early_measurements; group + 1 < groups; group++, i++) {
        const size_t first = first_reference(group) + references;
        const double residual_cfo =
            (drift + std::arg(phases[i + 1] * std::conj(phases[i]))) / spacing;
        const cdouble phasor =
            std::conj(phases[i]) * std::polar(1., -(d_preamble.cfo * first + drift * i +
                                                    residual_cfo * (references + 1) / 2));
        const cdouble phase_step = std::polar(1., -(d_preamble.cfo + residual_cfo));
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            cfloat* means = &content.means[antenna * content.slots + group * segment];
            d_filter.read(antenna, clock.time_of(first), clock.period, segment, means);
            tones.subtract(antenna, group, means);
            rotate_phase(means, segment, phasor, phase_step);
            if (carrier)
                content.carrier[antenna] +=
                    carrier->subtract(antenna, group, phasor, phase_step, means) / (groups - 1.);
        }
    }

    content.gains.clear();
    if (request.follows_gain) {
        beacons.shift_frequency(-drift);
        for (size_t antenna = 0; antenna < antennas; antenna++)
            for (size_t i = 0; i < phases.size(); i++)
                beacons[antenna][i] *= cfloat(std::conj(phases[i]));
        correct_gains(beacons, content);
    }
    content.end = clock.time_of(layout::slots(request.slots));
    content.cfo = (d_preamble.cfo + drift / spacing) / (2 * M_PI);
    content.clock_offset = d_filter.period() / clock.period - 1;
}

} // namespace gr::ris
