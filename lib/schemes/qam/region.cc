#include "schemes/qam/region.h"

#include "channel/phasor.h"
#include "simd/clusters.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <set>
#include <utility>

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

/// The region's extent in any direction is taken to be at least this fraction of its radius.
/// Otherwise rounding error could keep PAM from fitting into a region that is only a line.
constexpr double least_extent = 1e-4;

/// Returns the element numbers in a fixed pseudo-random order.
///
/// Neighbouring elements that switch together form a beam with nulls. If the receiver lay in a
/// null, a constellation designed without CSI could collapse to one point. Shuffling prevents this.
std::vector<uint32_t> shuffled(size_t elements)
{
    std::vector<uint32_t> order(elements);
    std::iota(order.begin(), order.end(), 0);
    // Unlike std::shuffle, this generator gives the same results with every standard library.
    std::minstd_rand random;
    for (size_t n = elements; n > 1; n--)
        std::swap(order[n - 1], order[random() % n]);
    return order;
}

/// Returns a pseudo-random number in the same octave as `value`, by keeping its exponent and
/// hashing its mantissa.
float scrambled_within_octave(float value)
{
    constexpr uint32_t mantissa = (1 << 23) - 1;
    uint32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    bits = (bits & ~mantissa) | (bits * 0x9e3779b1u >> 9);
    std::memcpy(&value, &bits, sizeof bits);
    return value;
}

} // namespace

outlined_shape::outlined_shape(const point_shape& shape) : point_shape(shape), outline{}
{
    for (size_t i = 0; i < outline.size(); i++)
        for (const cdouble point : points)
            outline[i] = std::max<float>(outline[i], along(point, -i % directions));
}

region::region(size_t elements, std::vector<cfloat> states)
    : d_shuffled(shuffled(elements)), d_mean_state(mean_state(states)), d_gains(elements),
      d_ranks(elements + max_lanes)
{
    d_search.states = states;
    d_search.order.resize(elements);
    d_search.gains.resize(elements);
    cdouble widest = 0;
    for (const cfloat state : states) {
        for (const cfloat other : states)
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

    // Rotate the gains so that the region's long axis lies along direction 0. One of the sampled
    // directions is then exactly perpendicular to a thin region, and measures its true width.
    const cdouble factor = std::conj(std::sqrt(unit_phasor(squares)) * d_state_axis) /
                           std::sqrt(energy / cascade.size());
    for (size_t n = 0; n < cascade.size(); n++)
        d_gains[n] = cfloat(cdouble(cascade[n]) * factor);
    d_shared = sum * factor * cdouble(d_mean_state);
    d_extents = simd::extents(d_gains.data(), d_gains.size(), d_turned_states);
    order_elements();

    float width = 0, asymmetry = 0;
    for (size_t k = 0; k < directions / 2; k++) {
        width = std::max(width, d_extents[k] + d_extents[k + directions / 2]);
        asymmetry = std::max(asymmetry, std::abs(d_extents[k] - d_extents[k + directions / 2]));
    }
    d_radius = width / 2;
    d_is_symmetric = asymmetry < 0.03 * d_radius;
    const float across = d_extents[directions / 4] + d_extents[3 * directions / 4];
    d_search.stretch = across > 0.7f * width ? 1 : width / std::max(across, width / 20);
}

placement region::fit_about(cdouble centre, const outlined_shape& shape) const
{
    // For each rotation of the shape, `excess` is the largest ratio of the shape's extent to the
    // region's, over all directions. Rotations up to 180 degrees are enough, because every shape is
    // symmetric under a rotation by 180 degrees.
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
    // Unequal states can make the region asymmetric. In that case, look for a better centre by
    // trying steps in eight directions, and halving the step whenever none helps (a compass
    // search).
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

/// Sorts the elements roughly by descending gain, so that the search makes its finest steps last.
///
/// The order within each octave of power is scrambled. In a line-of-sight channel, an exact sort
/// would put elements of similar phase together, and the search would zigzag. Elements with equal
/// gains stay together: they were sounded as one group, and only their summed gain is known.
void region::order_elements()
{
    const size_t elements = d_gains.size();
    for (size_t i = 0; i < elements; i++)
        d_ranks[i] = scrambled_within_octave(std::norm(d_gains[d_shuffled[i]]));
    simd::descending_order(d_ranks.data(), elements, d_search.order.data());
    for (size_t i = 0; i < elements; i++) {
        d_search.order[i] = d_shuffled[d_search.order[i]];
        d_search.gains[i] = d_gains[d_search.order[i]];
    }
}

void region::reach(std::vector<cdouble>& points, double tolerance, cfloat* patterns)
{
    // The region is treated as a polygon with one edge per direction. `normals` holds the conjugate
    // of each edge's unit normal, divided by that edge's distance from the centre.
    std::array<cdouble, directions> normals;
    for (size_t k = 0; k < directions; k++)
        normals[k] =
            std::conj(compass[k]) / std::max<double>(d_extents[k], least_extent * d_radius);
    d_starts.clear();
    d_misses.clear();
    for (const cdouble target : points) {
        // The search starts at the edge to which the target is closest, relative to that edge's
        // distance from the centre.
        size_t edge = 0;
        double largest = 0;
        for (size_t k = 0; k < directions; k++)
            if (const double share = (target * normals[k]).real(); share > largest) {
                largest = share;
                edge = k;
            }
        d_starts.emplace_back(compass[edge]);
        d_misses.emplace_back(-target - d_shared);
    }
    d_search.run(d_starts.data(), points.size(), tolerance, d_misses.data(), patterns);
    for (size_t k = 0; k < points.size(); k++)
        points[k] += d_misses[k];
}

/// Replaces each duplicate pattern with an unused one, and updates its point. The states are
/// stepped like the digits of a counter, with the weakest element as the lowest digit. This covers
/// every combination, so it finds an unused pattern if one exists.
void region::replace_repeats(std::vector<cdouble>& points, cfloat* patterns) const
{
    const size_t elements = d_gains.size(), base = states().size();
    const auto is_before = [=](const cfloat* one, const cfloat* other) {
        return std::memcmp(one, other, elements * sizeof *one) < 0;
    };
    std::set<const cfloat*, decltype(is_before)> used(is_before);
    std::vector<size_t> repeats;
    for (size_t k = 0; k < points.size(); k++)
        if (!used.insert(patterns + k * elements).second)
            repeats.push_back(k);
    size_t change = 0;
    for (const size_t k : repeats) {
        cfloat* pattern = patterns + k * elements;
        const std::vector<cfloat> original(pattern, pattern + elements);
        do {
            size_t digits = ++change;
            for (size_t i = elements; i-- > 0 && digits > 0; digits /= base) {
                const size_t n = d_search.order[i];
                const auto found = std::find(states().begin(), states().end(), original[n]);
                const cfloat state = states()[(found - states().begin() + digits) % base];
                points[k] += d_gains[n] * (state - std::exchange(pattern[n], state));
            }
        } while (!used.insert(pattern).second);
    }
}

double region::spread(std::vector<cdouble>& points, cfloat* patterns) const
{
    constexpr size_t most_work = 1 << 22;
    const size_t elements = d_gains.size(), count = points.size(),
                 step_work = count * (count + 2 * elements * states().size());
    replace_repeats(points, patterns);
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
                for (const cfloat state : states()) {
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
