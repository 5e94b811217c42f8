#include "channel/between.h"

#include "checks.h"

namespace gr::ris {

between_hop::between_hop(const scene& scene, const std::vector<placed_surface>& surfaces)
    : d_statistics(scene.between->name("k").c_str(), scene.between->k,
                   power_gain("", scene.between->gain_db))
{
    std::vector<std::pair<const placed_surface*, radiator>> elements;
    for (const placed_surface& placed : surfaces)
        for (size_t n = 0; n < placed.grid().elements(); n++)
            elements.emplace_back(&placed, placed.element(n));
    d_elements = elements.size();
    d_line_of_sight.resize(d_elements * d_elements);
    d_deviations.resize(d_line_of_sight.size());
    for (size_t i = 0; i < d_elements; i++)
        for (size_t j = 0; elements[j].first != elements[i].first; j++) {
            const los_path line(elements[i].second, elements[j].second, surfaces[0].wavelength(),
                                scene.between->law);
            d_line_of_sight[i * d_elements + j] = d_line_of_sight[j * d_elements + i] =
                cfloat(line.gain * line.coupling(0, 0) * d_statistics.line_of_sight);
            d_deviations[i * d_elements + j] = std::abs(line.gain) * d_statistics.scattered;
        }
    check_passive();
}

/// Throws if the hop would amplify the signal. The hop's gain is taken as the larger of two values.
/// The first is the largest singular value of the line-of-sight matrix, found by power iteration.
/// The second is the typical largest singular value of the scattered part.
void between_hop::check_passive() const
{
    std::vector<cfloat> wave(d_line_of_sight.begin(), d_line_of_sight.begin() + d_elements),
        next(wave);
    double gain = 0, scattered = 0;
    for (size_t i = 0; i < d_elements; i++) {
        wave[i] += d_line_of_sight[(d_elements - 1) * d_elements + i];
        double row = 0;
        for (size_t j = 0; j < d_elements; j++)
            row += std::pow(d_deviations[std::max(i, j) * d_elements + std::min(i, j)], 2);
        scattered = std::max(scattered, std::sqrt(row));
    }
    for (int round = 0; round < 12; round++) {
        double power = 1e-60;
        for (const cdouble each : wave)
            power += std::norm(each);
        gain = std::sqrt(power);
        for (size_t i = 0; i < d_elements; i++)
            next[i] = cfloat(
                std::conj(simd::dot(&d_line_of_sight[i * d_elements], wave.data(), d_elements)) /
                gain);
        wave.swap(next);
    }
    if (gain = std::max(gain, 2 * scattered); gain > 1)
        refuse("the path between the surfaces would gain ", std::round(200 * std::log10(gain)) / 10,
               " dB, but a passive path cannot: give it more loss, or move them apart");
}

std::vector<cfloat> between_hop::draw(const scattering& scatter,
                                      const simd::random_stream& stream) const
{
    std::vector<cfloat> gains(d_line_of_sight.size());
    scatter.draw(stream, {"", 0}, gains.size(), gains.data());
    for (size_t i = 0; i < d_elements; i++)
        for (size_t j = 0; j <= i; j++) {
            const size_t at = i * d_elements + j;
            gains[j * d_elements + i] = gains[at] =
                d_line_of_sight[at] + d_deviations[at] * gains[at];
        }
    return gains;
}

} // namespace gr::ris
