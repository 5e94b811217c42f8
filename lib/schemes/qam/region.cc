#include "schemes/qam/region.h"

#include "channel/phasor.h"
#include "checks.h"
#include "simd/products.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

using simd::directions;

/// The unit phasor of each direction.
const auto compass = [] {
    std::array<cdouble, directions> phasors;
    for (size_t k = 0; k < directions; k++)
        phasors[k] = root_of_unity(k, directions);
    return phasors;
}();

double along(cdouble value, size_t direction)
{
    return (value * std::conj(compass[direction])).real();
}

/// An extent counts as at least this share of the radius, so that a line has room for PAM in spite
/// of rounding.
constexpr double least_extent = 1e-4;

} // namespace

outlined_shape::outlined_shape(const point_shape& shape) : point_shape(shape), outline{}
{
    for (size_t i = 0; i < outline.size(); i++)
        for (const cdouble point : points)
            outline[i] = std::max<float>(outline[i], along(point, -i % directions));
}

region::region(size_t elements, std::vector<cfloat> states)
    : d_states(std::move(states)),
      d_mean_state(std::accumulate(d_states.begin(), d_states.end(), cfloat()) /
                   float(d_states.size())),
      d_gains(elements)
{
    cdouble widest = 0;
    for (const cfloat state : d_states) {
        for (const cfloat other : d_states)
            if (std::norm(cdouble(state - other)) > 1.0001 * std::norm(widest))
                widest = state - other;
        auto& turned = d_turned_states.emplace_back();
        for (size_t k = 0; k < directions; k++) {
            const cdouble value = cdouble(state - d_mean_state) * std::conj(compass[k]);
            turned.re[k] = value.real();
            turned.im[k] = value.imag();
        }
    }
    d_state_axis = widest / std::abs(widest);
}

void region::set_cascade(const std::vector<cfloat>& cascade)
{
    double energy = 0;
    cdouble squares = 0, sum = 0;
    for (const cdouble gain : cascade) {
        energy += std::norm(gain);
        squares += gain * gain;
        sum += gain;
    }
    if (!std::isnormal(energy))
        return set_cascade(std::vector<cfloat>(cascade.size(), 1));

    // The region's long axis becomes direction 0. A thin region is then measured exactly across.
    const cdouble factor = std::conj(std::sqrt(unit_phasor(squares)) * d_state_axis) /
                           std::sqrt(energy / cascade.size());
    for (size_t n = 0; n < cascade.size(); n++)
        d_gains[n] = cfloat(cdouble(cascade[n]) * factor);
    d_shared = sum * factor * cdouble(d_mean_state);
    d_extents = simd::extents(d_gains.data(), d_gains.size(), d_turned_states);
    d_order.clear();

    float width = 0, asymmetry = 0;
    for (size_t k = 0; k < directions / 2; k++) {
        width = std::max(width, d_extents[k] + d_extents[k + directions / 2]);
        asymmetry = std::max(asymmetry, std::abs(d_extents[k] - d_extents[k + directions / 2]));
    }
    d_radius = width / 2;
    d_is_symmetric = asymmetry < 0.03 * d_radius;
}

placement region::fit_about(cdouble centre, const outlined_shape& shape) const
{
    // For each turn of the shape, this is the most by which its extent exceeds the region's. Every
    // shape is the same after half a turn.
    std::array<float, directions / 2> excess{};
    for (size_t k = 0; k < directions; k++) {
        const float inverse =
            1 / std::max(d_extents[k] - along(centre, k), least_extent * d_radius);
        const float* outline = &shape.outline[directions - k];
        for (size_t turn = 0; turn < excess.size(); turn++)
            excess[turn] = std::max(excess[turn], outline[turn] * inverse);
    }
    const size_t turn = std::min_element(excess.begin(), excess.end()) - excess.begin();
    return {centre, compass[turn] / double(excess[turn])};
}

placement region::fit(const outlined_shape& shape) const
{
    placement best = fit_about(0, shape);
    // Unequal states can make the region lopsided. A compass search then finds a better centre.
    for (double step = d_radius / 8; !d_is_symmetric && step > d_radius / 100;) {
        const cdouble from = best.centre;
        for (size_t k = 0; k < directions; k += directions / 8)
            if (const auto tried = fit_about(from + step * compass[k], shape);
                std::norm(tried.factor) > 1.002 * std::norm(best.factor))
                best = tried;
        if (best.centre == from)
            step /= 2;
    }
    return best;
}

/// Returns the elements by falling gain, each in the low half of a word. Searching in this order
/// leaves the finest steps for last. It also changes a sounding group's elements together, since
/// they have equal gains, and only the sum of a whole group is known.
const std::vector<uint64_t>& region::strongest_first()
{
    if (!d_order.empty())
        return d_order;
    for (size_t n = 0; n < d_gains.size(); n++) {
        const float power = std::norm(d_gains[n]);
        uint32_t rank;
        std::memcpy(&rank, &power, sizeof rank);
        // Equal gains come in a scrambled order. Neighbouring elements would form a beam with
        // nulls, and a design from a flat channel could then put all its points in one place.
        uint32_t scrambled = (n + 1) * 0x9e3779b1u;
        scrambled = (scrambled ^ scrambled >> 15) * 0x85ebca6bu;
        d_order.push_back(uint64_t(~rank) << 32 | (scrambled & -limits::elements) | n);
    }
    std::sort(d_order.begin(), d_order.end());
    for (uint64_t& entry : d_order)
        entry &= limits::elements - 1;
    return d_order;
}

cdouble region::reach(cdouble target, double tolerance, cfloat* pattern)
{
    // The search starts from the pattern at the edge that the target is relatively nearest to.
    size_t edge = 0;
    double nearest = -HUGE_VAL;
    for (size_t k = 0; k < directions; k++)
        if (const double share =
                along(target, k) / std::max<double>(d_extents[k], least_extent * d_radius);
            share > nearest) {
            nearest = share;
            edge = k;
        }
    simd::best_states(d_gains.data(), d_gains.size(), cfloat(compass[edge]), d_states, pattern);
    // A SIMD sum would round differently on each instruction set, and so lead to other patterns.
    cdouble start = 0;
    for (size_t n = 0; n < d_gains.size(); n++)
        start += cdouble(d_gains[n] * pattern[n]);
    cfloat miss(start - d_shared - target);

    constexpr size_t most_passes = 8;
    const float enough = tolerance * tolerance;
    float error = std::norm(miss), before = HUGE_VALF;
    for (size_t pass = 0; pass < most_passes && error > enough && error < 0.9f * before; pass++) {
        before = error;
        for (const size_t n : strongest_first()) {
            const cfloat gain = d_gains[n], present = pattern[n], from = miss;
            for (const cfloat state : d_states)
                if (const cfloat tried = from + gain * (state - present);
                    std::norm(tried) < error) {
                    miss = tried;
                    error = std::norm(tried);
                    pattern[n] = state;
                }
            if (error <= enough)
                break;
        }
    }
    return target + cdouble(miss);
}

double region::spread(std::vector<cdouble>& points, cfloat* patterns) const
{
    constexpr size_t most_work = 1 << 22;
    const size_t elements = d_gains.size(), count = points.size(),
                 step_work = count * (count + 2 * elements * d_states.size());
    auto closest = closest_pair(points);
    for (size_t step = 0; step < std::min(4 * count, most_work / step_work); step++) {
        struct {
            size_t point, element;
            cfloat state;
            cdouble place;
            double room; ///< The squared distance from `place` to the nearest other point.
        } best{count, 0, 0, 0, std::pow(1.01 * closest.distance + 1e-6 * d_radius, 2)};
        for (const size_t point : {closest.first, closest.second})
            for (size_t n = 0; n < elements; n++)
                for (const cfloat state : d_states) {
                    const cdouble place =
                        points[point] +
                        cdouble(d_gains[n] * (state - patterns[point * elements + n]));
                    double room = HUGE_VAL;
                    for (size_t other = 0; other < count && room > best.room; other++)
                        if (other != point)
                            room = std::min(room, std::norm(place - points[other]));
                    if (room > best.room)
                        best = {point, n, state, place, room};
                }
        if (best.point == count)
            break;
        points[best.point] = best.place;
        patterns[best.point * elements + best.element] = best.state;
        closest = closest_pair(points);
    }
    return closest.distance;
}

} // namespace gr::ris
