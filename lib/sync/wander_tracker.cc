#include "sync/wander_tracker.h"

#include "sync/layout.h"

#include <algorithm>
#include <array>

namespace gr::ris {
namespace {

/// Tracking is skipped for larger constellations, where decisions are too slow and too often wrong
/// to help.
constexpr size_t most_points = 256;

/// A Kalman filter's estimate of a random walk.
struct walk {
    float value = 0, variance = 0;

    /// Applies one Kalman update. The measurement differs from the estimate by `error`, and has the
    /// variance 1 / `weight`. Returns `weight` * `error`^2 minus the normalised squared innovation,
    /// which is the part of the squared error that the estimate's own uncertainty explains.
    float update(float error, float weight)
    {
        const float gain = variance * weight / (1 + variance * weight);
        value += gain * error;
        variance *= 1 - gain;
        return gain * weight * error * error;
    }

    /// Returns the inverse-variance weighted mean of this estimate and an independent one.
    float combined_with(const walk& other) const
    {
        return value + (other.value - value) * variance / (variance + other.variance);
    }
};

/// The gain error that remains after correction from the phase references, as log amplitude and
/// phase.
struct gain_error {
    walk amplitude, phase;
};

/// Returns exp(-(amplitude + j phase)) - 1, for small values.
cfloat correction(float amplitude, float phase)
{
    return {-amplitude - phase * phase / 2, -phase * (1 - amplitude)};
}

/// Tracks the gain error over one segment at a time. Each segment lies between two groups of phase
/// references, so a run of wrong decisions cannot spread to the next segment.
class segment_tracker
{
public:
    segment_tracker(burst_content& content, const std::vector<cfloat>& points, size_t pilots)
        : d_content(content), d_antennas(content.carrier.size()), d_pilots(pilots),
          d_slot(d_antennas), d_costs(points.size() / d_antennas)
    {
        // Scale all values so that the noise has unit variance per real dimension. The sums then
        // stay within the range of float32.
        const double noise = std::max(content.noise_power, 1e-8 * content.beacon_power);
        d_scale = std::sqrt(2 / noise);
        double power = d_antennas * content.beacon_power;
        for (size_t antenna = 0; antenna < d_antennas; antenna++) {
            power += std::norm(content.carrier[antenna]);
            d_carrier.push_back(d_scale * cfloat(content.carrier[antenna]));
            for (size_t i = antenna; i < points.size(); i += d_antennas) {
                d_re.push_back(d_scale * points[i].real());
                d_im.push_back(d_scale * points[i].imag());
            }
        }
        // The initial variance has two parts: the noise in the phase references, and the drift
        // during the few slots between them and the segment.
        const double references_error = noise / (2 * layout::references * power);
        d_start = {{0, float(references_error + layout::references * content.wander.amplitude)},
                   {0, float(references_error + layout::references * content.wander.phase)}};
    }

    void correct(size_t first, size_t count)
    {
        d_first = first;
        d_count = count;
        follow(d_forward, false, true);
        follow(d_backward, true, true);
        // If the forward and backward passes made different decisions, repeat the less likely pass
        // with the other's decisions.
        if (d_forward.decisions != d_backward.decisions) {
            const bool is_forward_better = d_forward.cost < d_backward.cost;
            pass& worse = is_forward_better ? d_backward : d_forward;
            worse.decisions = (is_forward_better ? d_forward : d_backward).decisions;
            follow(worse, is_forward_better, false);
        }
        for (size_t k = 0; k < count; k++) {
            const gain_error &ahead = d_forward.predictions[k], &behind = d_backward.predictions[k];
            const cfloat change = correction(ahead.amplitude.combined_with(behind.amplitude),
                                             ahead.phase.combined_with(behind.phase));
            for (size_t antenna = 0; antenna < d_antennas; antenna++)
                mean(antenna, k) +=
                    change * (mean(antenna, k) + cfloat(d_content.carrier[antenna]));
        }
    }

private:
    struct pass {
        std::array<gain_error, layout::segment> predictions;
        std::array<uint16_t, layout::segment> decisions;
        /// Twice the negative log-likelihood of the decisions, up to an additive constant.
        float cost;
    };

    cfloat& mean(size_t antenna, size_t k)
    {
        return d_content.means[antenna * d_content.slots + d_first + k];
    }

    void follow(pass& run, bool backwards, bool decides)
    {
        const auto walk_on = [this](gain_error& error, size_t slots) {
            error.amplitude.variance += slots * d_content.wander.amplitude;
            error.phase.variance += slots * d_content.wander.phase;
        };
        gain_error error = d_start;
        run.cost = 0;
        if (decides)
            run.decisions = {};
        if (backwards)
            walk_on(error, layout::segment - d_count);
        for (size_t i = 0; i < d_count; i++, walk_on(error, 1)) {
            const size_t k = backwards ? d_count - 1 - i : i;
            run.predictions[k] = error;
            read_slot(k, error);
            if (decides)
                run.decisions[k] =
                    d_first + k < d_pilots ? (d_first + k) % d_costs.size() : decide(error.phase);
            run.cost += update(error, run.decisions[k]);
        }
        // The phase error should be zero at the next phase references, so add a cost for any that
        // remains.
        if (!backwards)
            walk_on(error, layout::segment - d_count);
        run.cost +=
            std::pow(error.phase.value, 2) / (error.phase.variance + d_start.phase.variance);
    }

    void read_slot(size_t k, const gain_error& error)
    {
        const cfloat change = correction(error.amplitude.value, error.phase.value);
        for (size_t antenna = 0; antenna < d_antennas; antenna++) {
            const cfloat value = d_scale * mean(antenna, k);
            d_slot[antenna] = value + change * (value + d_carrier[antenna]);
        }
    }

    /// Returns the index of the most likely point. The distance metric gives less weight to the
    /// direction in which a phase error would move the slot, according to the variance of `phase`.
    size_t decide(const walk& phase)
    {
        const size_t count = d_costs.size();
        float power = 0, across[most_points];
        std::fill_n(across, count, 0);
        std::fill(d_costs.begin(), d_costs.end(), 0);
        for (size_t antenna = 0; antenna < d_antennas; antenna++) {
            const cfloat slot = d_slot[antenna], total = slot + d_carrier[antenna];
            const float *re = &d_re[antenna * count], *im = &d_im[antenna * count];
            power += std::norm(total);
            for (size_t point = 0; point < count; point++) {
                const float x = slot.real() - re[point], y = slot.imag() - im[point];
                d_costs[point] += x * x + y * y;
                across[point] += y * total.real() - x * total.imag();
            }
        }
        const float discount = phase.variance / (1 + phase.variance * power);
        for (size_t point = 0; point < count; point++)
            d_costs[point] -= discount * across[point] * across[point];
        return std::min_element(d_costs.begin(), d_costs.end()) - d_costs.begin();
    }

    /// Updates the gain error from a slot that holds `point`, and returns that decision's cost.
    float update(gain_error& error, size_t point) const
    {
        cfloat product = 0;
        float power = 0, distance = 0;
        for (size_t antenna = 0, i = point; antenna < d_antennas; antenna++, i += d_costs.size()) {
            const cfloat expected(d_re[i], d_im[i]), total = expected + d_carrier[antenna];
            product += (d_slot[antenna] - expected) * std::conj(total);
            power += std::norm(total);
            distance += std::norm(d_slot[antenna] - expected);
        }
        if (!(power > 0))
            return distance;
        return distance - error.amplitude.update(product.real() / power, power) -
               error.phase.update(product.imag() / power, power);
    }

    burst_content& d_content;
    size_t d_antennas, d_pilots, d_first = 0, d_count = 0;
    float d_scale;
    std::vector<float> d_re, d_im; ///< The points, indexed as [antenna][point].
    std::vector<cfloat> d_carrier, d_slot;
    std::vector<float> d_costs;
    gain_error d_start;
    pass d_forward, d_backward;
};

} // namespace

void track_wander(burst_content& content, const std::vector<cfloat>& points, size_t pilots,
                  size_t slots)
{
    const size_t count = points.size() / content.carrier.size();
    if (count == 0 || count > most_points || !std::isnormal(content.beacon_power))
        return;
    segment_tracker tracker(content, points, pilots);
    for (size_t first = 0; first < slots; first += layout::segment)
        tracker.correct(first, std::min(layout::segment, slots - first));
}

} // namespace gr::ris
