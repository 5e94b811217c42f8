#include "sync/burst.h"

#include "sync/layout.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Offsets of the symbol clock, as fractions of its nominal rate: the standard deviation that the
/// estimator assumes a priori, and the largest offset that it tracks.
constexpr double typical_clock_offset = 1e-4, largest_clock_offset = 2.5e-4;

cdouble unit_phasor(cdouble value)
{
    return value == 0.0 ? 1 : value / std::sqrt(std::norm(value));
}

/// Estimates the mean phase step between consecutive values, in radians. It starts from the
/// autocorrelation at lag 1, and refines the estimate at lags 2, 4, 8 and so on.
double mean_phase_step(const std::vector<cdouble>& values)
{
    double phase_step = 0;
    for (size_t lag = 1; 3 * lag <= 2 * values.size(); lag *= 2) {
        cdouble sum = 0;
        for (size_t i = lag; i < values.size(); i++)
            sum += values[i] * std::conj(values[i - lag]);
        phase_step += std::arg(sum * std::polar(1., -phase_step * lag)) / lag;
    }
    return phase_step;
}

/// Smooths noisy phase estimates with a moving average, and returns unit phasors. A wide window
/// suppresses noise, and a narrow one follows phase noise. The width is chosen by leave-one-out
/// cross-validation: it is the one that best predicts each value from its neighbours.
std::vector<cdouble> smooth_phases(const std::vector<cdouble>& values)
{
    const size_t count = values.size();
    std::vector<cdouble> sums(count + 1), phases(count);
    for (size_t i = 0; i < count; i++)
        sums[i + 1] = sums[i] + values[i];
    const auto around = [&](size_t i, size_t half_width) {
        return sums[std::min(count, i + half_width + 1)] - sums[i - std::min(i, half_width)];
    };

    size_t best = 1;
    double best_fit = -HUGE_VAL;
    for (size_t half_width = 1; half_width < 2 * count; half_width *= 2) {
        double fit = 0;
        for (size_t i = 0; i < count; i++)
            fit += (values[i] * std::conj(unit_phasor(around(i, half_width) - values[i]))).real();
        if (fit > best_fit) {
            best_fit = fit;
            best = half_width;
        }
    }
    // If the narrowest window wins, phase noise dominates additive noise, so nothing is smoothed.
    for (size_t i = 0; i < count; i++)
        phases[i] = unit_phasor(around(i, best == 1 ? 0 : best));
    return phases;
}

} // namespace

double burst_reader::time_after(size_t slots) const
{
    return d_preamble.start + slots * d_filter.period() * (1 + largest_clock_offset);
}

std::vector<float> burst_reader::read_header()
{
    constexpr size_t slots = layout::header, block = 14;
    const double period = d_filter.period();
    std::vector<cfloat> means(d_filter.antennas() * slots);
    for (size_t antenna = 0; antenna < d_filter.antennas(); antenna++) {
        d_filter.read(antenna, d_preamble.start + layout::preamble * period, period, slots,
                      &means[antenna * slots]);
        rotate_phase(&means[antenna * slots], slots,
                     std::polar(1., -d_preamble.cfo * layout::preamble),
                     std::polar(1., -d_preamble.cfo));
    }

    // A second-order, decision-directed PLL tracks the phase, using soft decisions. The SNR is
    // capped at 0 dB to keep the LLRs within the Viterbi decoder's input range.
    const double snr = d_preamble.power / std::max(d_preamble.noise_power, d_preamble.power),
                 gain = 0.3;
    double phase = 0, drift = 0;
    std::vector<float> llrs(slots);
    d_preamble.correlations.resize(layout::lead_in);
    for (size_t first = 0; first < slots; first += block) {
        const cdouble phasor = std::polar(1., -phase);
        cdouble sum = 0;
        for (size_t k = first; k < first + block; k++) {
            const cdouble value = phasor * (d_preamble.correlations[layout::preamble + k] =
                                                d_preamble.correlate_with_beacon(&means[k], slots));
            llrs[k] = snr > 0 ? 4 * snr * value.real() : 0;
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
burst_reader::clock burst_reader::recover_clock(size_t groups) const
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
        const double first = layout::lead_in + group * layout::spacing,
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

/// Returns phase estimates from the preamble and the header. They are taken at the same spacing as
/// the later groups of phase references, so that all form one evenly spaced sequence.
std::vector<cdouble> burst_reader::lead_in_references(const std::vector<uint8_t>& header) const
{
    constexpr size_t width = 32;
    std::vector<cdouble> values;
    for (size_t centre = (layout::lead_in + layout::references / 2) % layout::spacing;
         centre < layout::lead_in; centre += layout::spacing) {
        cdouble sum = 0;
        for (size_t k = centre - width / 2; k < centre + width / 2; k++)
            sum += d_preamble.correlations[k] *
                   (k < layout::preamble || header[k - layout::preamble] ? 1. : -1.);
        values.push_back(sum / double(width));
    }
    return values;
}

void burst_reader::read_content(const std::vector<uint8_t>& header, size_t slots,
                                burst_content& content) const
{
    using namespace layout;
    const size_t antennas = d_filter.antennas(), groups = segments(slots) + 1;
    const auto [start, period] = recover_clock(groups);
    const auto start_of = [start = start, period = period](size_t slot) {
        return start + slot * period;
    };

    std::vector<cdouble> values = lead_in_references(header);
    const size_t before = values.size();
    std::vector<cfloat> group_means(antennas);
    double residual_energy = 0, late_power = 0;
    const size_t late_groups = (groups + 3) / 4;
    const cdouble step = std::polar(1., -d_preamble.cfo);
    for (size_t group = 0; group < groups; group++) {
        const size_t first = lead_in + group * spacing;
        const cdouble phasor = std::polar(1., -d_preamble.cfo * first);
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            cfloat means[references];
            d_filter.read(antenna, start_of(first), period, references, means);
            rotate_phase(means, references, phasor, step);
            for (size_t k = 0; k < references; k++)
                means[k] *= reference_sign(k);
            group_means[antenna] = (means[0] + means[1] + means[2] + means[3]) / 4.f;
            for (const cfloat mean : means)
                residual_energy += std::norm(cdouble(mean - group_means[antenna]));
            if (group >= groups - late_groups)
                late_power += std::norm(cdouble(group_means[antenna])) / late_groups;
        }
        values.push_back(d_preamble.correlate_with_beacon(group_means.data(), 1));
    }
    const double degrees = (references - 1) * groups,
                 noise = residual_energy / (degrees * antennas);
    content.noise_power = (noise * degrees + d_preamble.noise_power * layout::preamble) /
                          (degrees + layout::preamble);
    content.beacon_power = d_preamble.power / antennas;
    content.intact = noise < 2 * d_preamble.noise_power + 0.05 * content.beacon_power &&
                     late_power > d_preamble.power / 3;

    const double drift = mean_phase_step(values);
    for (size_t i = 0; i < values.size(); i++)
        values[i] *= std::polar(1., -drift * i);
    const auto phases = smooth_phases(values);
    content.slots = segments(slots) * segment;
    content.means.resize(antennas * content.slots);
    for (size_t group = 0, i = before; group + 1 < groups; group++, i++) {
        const size_t first = lead_in + group * spacing + references;
        const double residual_cfo =
            (drift + std::arg(phases[i + 1] * std::conj(phases[i]))) / spacing;
        const cdouble phasor =
            std::conj(phases[i]) * std::polar(1., -(d_preamble.cfo * first + drift * i +
                                                    residual_cfo * (references + 1) / 2));
        const cdouble phase_step = std::polar(1., -(d_preamble.cfo + residual_cfo));
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            cfloat* means = &content.means[antenna * content.slots + group * segment];
            d_filter.read(antenna, start_of(first), period, segment, means);
            rotate_phase(means, segment, phasor, phase_step);
        }
    }
    content.end = start_of(layout::slots(slots));
    content.cfo = (d_preamble.cfo + drift / spacing) / (2 * M_PI);
    content.clock_offset = d_filter.period() / period - 1;
}

} // namespace gr::ris
