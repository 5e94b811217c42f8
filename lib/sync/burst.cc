#include "sync/burst.h"

#include "sync/layout.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr double usual_clock_offset = 1e-4, largest_clock_offset = 2.5e-4;

cdouble unit(cdouble value)
{
    return value == 0.0 ? 1 : value / std::sqrt(std::norm(value));
}

/// The mean turn from each value to the next, in radians. Each doubling of the lag refines it.
double mean_turn(const std::vector<cdouble>& values)
{
    double turn = 0;
    for (size_t lag = 1; 3 * lag <= 2 * values.size(); lag *= 2) {
        cdouble sum = 0;
        for (size_t i = lag; i < values.size(); i++)
            sum += values[i] * std::conj(values[i - lag]);
        turn += std::arg(sum * std::polar(1., -turn * lag)) / lag;
    }
    return turn;
}

/// The phase at each of some noisy values, as a mean over its neighbours. A wide mean suits noise,
/// and a narrow one a phase that wanders. The width is the one that best predicts each value from
/// its neighbours alone.
std::vector<cdouble> smooth_phases(const std::vector<cdouble>& values)
{
    const size_t count = values.size();
    std::vector<cdouble> sums(count + 1), phases(count);
    for (size_t i = 0; i < count; i++)
        sums[i + 1] = sums[i] + values[i];
    const auto around = [&](size_t i, size_t reach) {
        return sums[std::min(count, i + reach + 1)] - sums[i - std::min(i, reach)];
    };

    size_t best = 1;
    double best_fit = -HUGE_VAL;
    for (size_t reach = 1; reach < 2 * count; reach *= 2) {
        double fit = 0;
        for (size_t i = 0; i < count; i++)
            fit += (values[i] * std::conj(unit(around(i, reach) - values[i]))).real();
        if (fit > best_fit) {
            best_fit = fit;
            best = reach;
        }
    }
    // Where even the nearest neighbours do best, the phase moves faster than the noise.
    for (size_t i = 0; i < count; i++)
        phases[i] = unit(around(i, best == 1 ? 0 : best));
    return phases;
}

} // namespace

double burst_reader::time_after(size_t slots) const
{
    return d_fit.start + slots * d_reader.period() * (1 + largest_clock_offset);
}

std::vector<float> burst_reader::read_header()
{
    constexpr size_t slots = layout::header, block = 14;
    const double period = d_reader.period();
    std::vector<cfloat> means(d_reader.antennas() * slots);
    for (size_t antenna = 0; antenna < d_reader.antennas(); antenna++) {
        d_reader.read(antenna, d_fit.start + layout::preamble * period, period, slots,
                      &means[antenna * slots]);
        spin(&means[antenna * slots], slots, std::polar(1., -d_fit.frequency * layout::preamble),
             std::polar(1., -d_fit.frequency));
    }

    // A loop of second order follows the phase, from its own soft decisions. The cap on the SNR
    // keeps ratios within the decoder's range.
    const double snr = d_fit.power / std::max(d_fit.noise_power, d_fit.power), gain = 0.3;
    double phase = 0, drift = 0;
    std::vector<float> llrs(slots);
    d_fit.matches.resize(layout::lead_in);
    for (size_t first = 0; first < slots; first += block) {
        const cdouble turn = std::polar(1., -phase);
        cdouble sum = 0;
        for (size_t k = first; k < first + block; k++) {
            const cdouble value =
                turn * (d_fit.matches[layout::preamble + k] = d_fit.match(&means[k], slots));
            llrs[k] = snr > 0 ? 4 * snr * value.real() : 0;
            sum += value * std::clamp(llrs[k] / 2., -1., 1.);
        }
        drift += gain * gain / 4 * std::arg(sum);
        phase += drift + gain * std::arg(sum);
    }
    return llrs;
}

/// Fits a line to the edges of the preamble and the references, by least squares. Each group is
/// read where the line so far puts it, so it may drift by many slots.
burst_reader::clock burst_reader::follow_clock(size_t groups) const
{
    const double period = d_reader.period(), centre = layout::preamble / 2.;
    const double noise = d_fit.noise_power / (2 * d_fit.power);
    const double variance = std::pow(period / 2, 2) * (noise * (1 + noise) + 1e-3);
    double weights = d_fit.edges, slots = 0,
           squares = variance / std::pow(usual_clock_offset * period, 2);
    double lateness = 0, products = 0, offset = 0, slope = 0;
    for (size_t group = 0; group < groups; group++) {
        const double first = layout::lead_in + group * layout::spacing,
                     at = first + layout::references / 2. - centre;
        edge_timing timing;
        timing.add(d_reader, d_fit.start + first * period + offset + slope * at, layout::references,
                   layout::reference_sign);
        const double late =
            offset + slope * at +
            std::clamp(timing.correlation / (timing.edges * d_fit.power), -period, period);
        weights += timing.edges;
        slots += timing.edges * at;
        squares += timing.edges * at * at;
        lateness += timing.edges * late;
        products += timing.edges * late * at;
        slope = std::clamp((weights * products - slots * lateness) /
                               (weights * squares - slots * slots),
                           -largest_clock_offset * period, largest_clock_offset * period);
        offset = (lateness - slope * slots) / weights;
    }
    return {d_fit.start + offset - slope * centre, period + slope};
}

/// The means of preamble and header where references would be, if they went on backwards.
std::vector<cdouble> burst_reader::lead_in_matches(const std::vector<uint8_t>& header) const
{
    constexpr size_t width = 32;
    std::vector<cdouble> values;
    for (size_t centre = (layout::lead_in + layout::references / 2) % layout::spacing;
         centre < layout::lead_in; centre += layout::spacing) {
        cdouble sum = 0;
        for (size_t k = centre - width / 2; k < centre + width / 2; k++)
            sum += d_fit.matches[k] *
                   (k < layout::preamble || header[k - layout::preamble] ? 1. : -1.);
        values.push_back(sum / double(width));
    }
    return values;
}

void burst_reader::read_content(const std::vector<uint8_t>& header, size_t slots,
                                burst_content& content) const
{
    using namespace layout;
    const size_t antennas = d_reader.antennas(), groups = stretches(slots) + 1;
    const auto [start, period] = follow_clock(groups);
    const auto start_of = [start = start, period = period](size_t slot) {
        return start + slot * period;
    };

    std::vector<cdouble> values = lead_in_matches(header);
    const size_t before = values.size();
    std::vector<cfloat> group_means(antennas);
    double scatter = 0, late_power = 0;
    const size_t late_groups = (groups + 3) / 4;
    const cdouble step = std::polar(1., -d_fit.frequency);
    for (size_t group = 0; group < groups; group++) {
        const size_t first = lead_in + group * spacing;
        const cdouble turn = std::polar(1., -d_fit.frequency * first);
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            cfloat means[references];
            d_reader.read(antenna, start_of(first), period, references, means);
            spin(means, references, turn, step);
            for (size_t k = 0; k < references; k++)
                means[k] *= reference_sign(k);
            group_means[antenna] = (means[0] + means[1] + means[2] + means[3]) / 4.f;
            for (const cfloat mean : means)
                scatter += std::norm(cdouble(mean - group_means[antenna]));
            if (group >= groups - late_groups)
                late_power += std::norm(cdouble(group_means[antenna])) / late_groups;
        }
        values.push_back(d_fit.match(group_means.data(), 1));
    }
    const double degrees = (references - 1) * groups, noise = scatter / (degrees * antennas);
    content.noise_power =
        (noise * degrees + d_fit.noise_power * layout::preamble) / (degrees + layout::preamble);
    content.beacon_power = d_fit.power / antennas;
    content.intact =
        noise < 2 * d_fit.noise_power + 0.05 * content.beacon_power && late_power > d_fit.power / 3;

    const double drift = mean_turn(values);
    for (size_t i = 0; i < values.size(); i++)
        values[i] *= std::polar(1., -drift * i);
    const auto phases = smooth_phases(values);
    content.slots = stretches(slots) * stretch;
    content.means.resize(antennas * content.slots);
    for (size_t group = 0, i = before; group + 1 < groups; group++, i++) {
        const size_t first = lead_in + group * spacing + references;
        const double rest = (drift + std::arg(phases[i + 1] * std::conj(phases[i]))) / spacing;
        const cdouble turn =
            std::conj(phases[i]) *
            std::polar(1., -(d_fit.frequency * first + drift * i + rest * (references + 1) / 2));
        const cdouble onwards = std::polar(1., -(d_fit.frequency + rest));
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            cfloat* means = &content.means[antenna * content.slots + group * stretch];
            d_reader.read(antenna, start_of(first), period, stretch, means);
            spin(means, stretch, turn, onwards);
        }
    }
    content.end = start_of(layout::slots(slots));
    content.frequency = (d_fit.frequency + drift / spacing) / (2 * M_PI);
    content.clock_offset = d_reader.period() / period - 1;
}

} // namespace gr::ris
