#include "sync/tracking.h"

#include "channel/phasor.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Fits least-squares straight lines to windows of a sequence. Running sums make each fit take
/// constant time.
class line_fits
{
public:
    explicit line_fits(const std::vector<cdouble>& values)
        : d_values(values), d_sums(values.size() + 1), d_moments(d_sums)
    {
        for (size_t i = 0; i < values.size(); i++) {
            d_sums[i + 1] = d_sums[i] + values[i];
            d_moments[i + 1] = d_moments[i] + values[i] * double(i);
        }
    }

    /// Fits a line to the values within `half_width` of index i, and returns the line's value at i.
    /// With `leave_out`, value i itself is excluded from the fit.
    cdouble at(size_t i, size_t half_width, bool leave_out) const
    {
        const size_t before = std::min(i, half_width),
                     after = std::min(d_values.size() - 1 - i, half_width);
        const auto sum_to = [](double n) { return n * (n + 1) / 2; };
        const auto squares_to = [](double n) { return n * (n + 1) * (2 * n + 1) / 6; };
        const double count = before + after + !leave_out,
                     distances = sum_to(after) - sum_to(before),
                     squares = squares_to(after) + squares_to(before);
        const cdouble sum = d_sums[i + after + 1] - d_sums[i - before],
                      moment = d_moments[i + after + 1] - d_moments[i - before] - sum * double(i);
        return ((leave_out ? sum - d_values[i] : sum) * squares - moment * distances) /
               (count * squares - distances * distances);
    }

private:
    const std::vector<cdouble>& d_values;
    std::vector<cdouble> d_sums, d_moments;
};

} // namespace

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

std::optional<std::vector<cdouble>> follow_drift(const std::vector<cdouble>& values, cdouble steady)
{
    const size_t count = values.size();
    if (count < 3)
        return std::nullopt;
    const line_fits lines(values);
    size_t best = 0;
    double least_error = HUGE_VAL, steady_error = 0;
    for (size_t half_width = 2; half_width < 2 * count; half_width *= 2) {
        double error = 0;
        for (size_t i = 0; i < count; i++)
            error += std::norm(values[i] - lines.at(i, half_width, true));
        if (error < least_error) {
            least_error = error;
            best = half_width;
        }
    }
    for (const cdouble value : values)
        steady_error += std::norm(value - steady);
    // The fit must lower the total squared error by more than chance would, which is taken as ten
    // times the mean squared error. A drift below -50 dB is ignored, because it does no harm.
    const double by_chance = 10 * least_error / count,
                 negligible = 1e-5 * count * std::norm(steady);
    if (!(steady_error - least_error > std::max(by_chance, negligible)))
        return std::nullopt;
    std::vector<cdouble> smoothed(count);
    for (size_t i = 0; i < count; i++)
        smoothed[i] = lines.at(i, best, false);
    return smoothed;
}

} // namespace gr::ris
