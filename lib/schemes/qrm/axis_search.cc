#include "schemes/qrm/axis_search.h"

#include "channel/grouping.h"
#include "channel/phasor.h"
#include "simd/products.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::ris {
namespace {

constexpr size_t angles_in_circle = 32;
/// A grouping into runs of consecutive elements replaces the rectangular groups only if it
/// increases the minimum distance by this factor. There is one factor for runs of equal length, and
/// one for runs that are fitted to the channel.
constexpr double equal_runs_handicap = 1.06, fitted_runs_handicap = M_SQRT2;
/// A candidate must beat the best design so far by this factor. The margin exceeds rounding error,
/// so every CPU chooses the same design.
constexpr double clear_win = 1.001;

/// Returns how many angles of the I axis need to be tried. If a rotation maps the set of states
/// onto itself, rotating the axis by that angle only rotates the constellation about its centre.
/// The distances then stay the same, so such angles are skipped.
size_t distinct_angles(const qrm_plan& plan, bool has_direct_path)
{
    auto states = plan.states;
    if (plan.carrier_bits() > 0 && has_direct_path)
        return angles_in_circle;
    if (plan.carrier_bits() == 0 && !states.empty()) {
        const cfloat mean = mean_state(states);
        for (cfloat& state : states)
            state -= mean;
    }
    size_t angles = 1;
    while (angles < angles_in_circle &&
           !is_symmetry(states, cfloat(root_of_unity(angles, angles_in_circle))))
        angles *= 2;
    return angles;
}

/// Returns the n-th rotation of the axis to try, in the order 0, +1, -1, +2, ... angle steps. If
/// several axes are equally good, this order picks the one nearest to the direct path's phase,
/// which gives the strongest signal.
cfloat nth_turn(size_t n)
{
    return cfloat(root_of_unity(n % 2 ? (n + 1) / 2 : angles_in_circle - n / 2, angles_in_circle));
}

/// Returns the minimum distance of the constellation that results from multiplying `points` by
/// every PSK symbol of this `order`. Each entry of `points` is a (magnitude, point) pair. The
/// function may return early once the distance is below `to_beat`.
double least_distance_with_psk(std::vector<std::pair<double, cdouble>>& points, size_t order,
                               double to_beat)
{
    std::sort(points.begin(), points.end(), [](auto& a, auto& b) { return a.first < b.first; });
    double least = order > 1 ? 2 * points[0].first * std::sin(M_PI / order) : HUGE_VAL;
    for (auto one = points.begin(); one != points.end() && least > to_beat; one++)
        for (auto other = one + 1; other != points.end() && other->first - one->first < least;
             other++) {
            cdouble nearest = other->second;
            if (order > 1) {
                const double turns = std::arg(one->second * std::conj(nearest)) / (2 * M_PI);
                nearest *= root_of_unity(std::lround((turns + 1) * order), order);
            }
            least = std::min(least, std::sqrt(std::norm(one->second - nearest)));
        }
    return least;
}

} // namespace

axis_search::axis_search(const qrm_plan& plan)
    : d_plan(plan), d_rule(plan.rule), d_book(plan.book), d_reflections(d_book.elements()),
      d_running_sums(d_book.layer_count() * (d_book.elements() + 1))
{
    const auto add = [&](double handicap, const std::vector<uint32_t>& element_groups) {
        grouping groups{handicap, {}};
        for (uint32_t n = 1; n <= element_groups.size(); n++)
            if (n == element_groups.size() || element_groups[n] != element_groups[n - 1])
                groups.spans.push_back({n, element_groups[n - 1]});
        if (!d_rule.adapts())
            choose_patterns(groups, {});
        d_groupings.push_back(std::move(groups));
    };
    add(1, plan.book.element_groups);
    const auto equal_runs = rectangular_groups(surface(1, d_book.elements()), d_rule.groups());
    if (equal_runs != plan.book.element_groups)
        add(equal_runs_handicap, equal_runs);
    add_fitted_runs(0);

    // The points of a one-bit surface lie on a line through the origin, so a PSK rotation by 180
    // degrees can make them coincide. To avoid that, also try a grouping that keeps some elements
    // always in I mode, which shifts all points to one side of the origin. The shift is chosen so
    // that the innermost point's PSK rotations are as far apart as neighbouring points on the line.
    if (plan.psk_bits > 0 && d_book.elements() > d_rule.groups())
        add_fitted_runs(1 + 1 / (std::sin(M_PI / plan.psk.size()) * (1 << plan.ris_bits)));
}

/// Adds a candidate grouping into runs of consecutive elements, in which each run has a set share
/// of the total gain. Incremental and decremental indexing get equal shares. With the other rules,
/// each share is half the previous one, so that every subset of the groups has a different sum.
/// `held_share` is the gain of an extra group that always stays in I mode, relative to all other
/// groups together.
void axis_search::add_fitted_runs(double held_share)
{
    grouping runs{fitted_runs_handicap, {}};
    for (size_t group = 0; group < d_rule.groups(); group++)
        runs.shares.push_back(d_rule.is_stepped() ? 1 : std::ldexp(1, -int(group)));
    choose_patterns(runs, runs.shares);
    const double switching = std::accumulate(runs.shares.begin(), runs.shares.end(), 0.0);
    if (held_share > 0)
        runs.shares.push_back(held_share * switching);
    for (double& share : runs.shares)
        share /= (1 + held_share) * switching;
    d_groupings.push_back(std::move(runs));
}

void axis_search::choose_patterns(grouping& groups, const std::vector<double>& gains)
{
    const auto& in_phase = groups.in_phase = d_rule.choose(gains);
    const size_t count = d_rule.groups();
    groups.switched.resize(in_phase.size() / count);
    for (size_t k = 0; k < groups.switched.size(); k++) {
        groups.switched[k].clear();
        for (size_t group = 0, at = k * count; group < count; group++, at++)
            if (in_phase[at] != (k > 0 && in_phase[at - count]))
                groups.switched[k].push_back(group);
    }
}

const codebook& axis_search::design(const channel_state& state)
{
    if (state.cascade == d_cascade && state.direct == d_direct)
        return d_book;
    d_cascade = state.cascade;
    d_direct = state.direct;

    const cfloat published_axis = phase_of(state.direct[0]);
    // Without PSK on the carrier, the direct path shifts all points equally and can be ignored.
    const cdouble direct = d_plan.carrier_bits() > 0 ? state.direct[0] : 0;
    struct {
        double score = -1;
        cfloat axis;
        const grouping* groups = nullptr;
        std::vector<span> spans;
    } best;
    for (size_t n = 0, angles = distinct_angles(d_plan, direct != 0.0); n < angles; n++) {
        const cfloat axis = published_axis * nth_turn(n);
        if (!d_plan.group_csi)
            aim(state, axis);
        for (auto& groups : d_groupings) {
            const double to_beat = best.score * clear_win * groups.handicap;
            const bool is_fitted = !groups.shares.empty();
            if (is_fitted)
                cut_runs(groups, axis);
            // An adaptive indexing rule is too slow to run for every angle, so it runs only for the
            // first angle.
            const bool adapts_now = d_rule.adapts() && n == 0 && !is_fitted;
            if (d_plan.group_csi || adapts_now)
                assign_groups(groups.spans);
            if (d_plan.group_csi)
                aim(state, axis);
            if (adapts_now)
                choose_patterns(groups, d_plan.group_gains(state, d_book));
            if (const double distance = least_distance(groups, direct, to_beat); distance > to_beat)
                best = {distance / groups.handicap, axis, &groups, groups.spans};
        }
    }

    assign_groups(best.spans);
    d_plan.modes.aim(d_plan.known_paths(state, d_book, d_paths), best.axis, d_book);
    d_plan.write_settings(best.groups->in_phase, d_book);
    return d_book;
}

void axis_search::assign_groups(const std::vector<span>& spans)
{
    auto element = d_book.element_groups.begin();
    for (const auto [end, group] : spans)
        element = std::fill_n(element, d_book.element_groups.begin() + end - element, group);
    d_book.groups = std::max<size_t>(d_rule.groups(), spans.back().group + 1);
}

/// Co-phases the elements to `axis`, and computes the cumulative sum of their reflections for each
/// codebook layer. The sum over any run of elements then takes only one subtraction.
void axis_search::aim(const channel_state& state, cfloat axis)
{
    d_plan.modes.aim(d_plan.known_paths(state, d_book, d_paths), axis, d_book);
    const size_t elements = d_book.elements();
    for (size_t layer = 0; layer < d_book.layer_count(); layer++) {
        simd::multiply(state.cascade.data(), &d_book.layers[layer * elements], elements,
                       d_reflections.data());
        cdouble sum = 0, *running = &d_running_sums[layer * (elements + 1)];
        for (const cfloat reflection : d_reflections)
            *++running = sum += cdouble(reflection);
    }
}

/// Returns the summed reflection of the elements before `element`, if they all have `setting`.
cdouble axis_search::sum_before(size_t element, size_t setting) const
{
    return cdouble(d_book.setting_factors[setting]) *
           d_running_sums[d_book.setting_layers[setting] * (d_book.elements() + 1) + element];
}

/// Cuts the elements into runs whose gains are in proportion to `shares`. With CSI per group, the
/// elements' own gains are unknown, so all elements count equally.
void axis_search::cut_runs(grouping& runs, cfloat axis) const
{
    // An element's weight is the change in its reflection from Q to I mode, projected on
    // `direction`. That projection is never negative, so the cumulative weight is monotonic and can
    // be bisected.
    const cdouble direction = cdouble(axis) * cdouble(1, -1);
    const auto weight_before = [&](size_t n) {
        return d_plan.group_csi
                   ? n
                   : ((sum_before(n, 0) - sum_before(n, 1)) * std::conj(direction)).real();
    };
    const uint32_t elements = d_book.elements();
    const double total = weight_before(elements);
    runs.spans.clear();
    double wanted = 0;
    for (uint32_t group = 0, end = 0; group < runs.shares.size(); group++) {
        wanted += runs.shares[group] * total;
        // Bisect for the first element whose middle lies beyond the wanted weight.
        for (uint32_t beyond = elements; end < beyond;) {
            const uint32_t middle = (end + beyond) / 2;
            if (weight_before(middle) + weight_before(middle + 1) < 2 * wanted)
                end = middle + 1;
            else
                beyond = middle;
        }
        runs.spans.push_back({end, group});
    }
    runs.spans.back().end = elements;
}

/// Returns the constellation's minimum distance. If that distance is at most `to_beat`, the
/// function may stop early and return any value up to `to_beat`.
double axis_search::least_distance(const grouping& groups, cdouble direct, double to_beat)
{
    d_points.clear();
    for (size_t psk_index = 0; psk_index < d_plan.surface_psk_order(); psk_index++) {
        // `d_steps[group]` is how far the received point moves when that group switches between Q
        // and I mode. The extra last entry is for the elements that always stay in I mode.
        const size_t in_phase = 2 * psk_index, quadrature = in_phase + 1;
        d_steps.assign(d_rule.groups() + 1, 0);
        cdouble before = 0;
        for (const auto [end, group] : groups.spans) {
            const cdouble through = sum_before(end, in_phase) - sum_before(end, quadrature);
            d_steps[group] += through - std::exchange(before, through);
        }
        const cdouble held = d_steps.back();
        cdouble point = direct + sum_before(d_book.elements(), quadrature) + held;
        for (size_t k = 0; k < groups.switched.size(); k++) {
            cdouble move = 0;
            for (const uint32_t group : groups.switched[k])
                move += std::exchange(d_steps[group], -d_steps[group]);
            point += move;
            const double magnitude = std::sqrt(std::norm(point));
            if (!std::isfinite(magnitude) || (k > 0 && std::sqrt(std::norm(move)) <= to_beat))
                return 0;
            d_points.emplace_back(magnitude, point);
        }
    }
    return least_distance_with_psk(d_points, size_t(1) << d_plan.carrier_bits(), to_beat);
}

} // namespace gr::ris
