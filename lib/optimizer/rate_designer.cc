#include "optimizer/rate_designer.h"

#include "channel/element_response.h"
#include "simd/random.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t most_revisions = 40, most_passes = 20, most_tried_states = 3;

/// Returns random words that are the same in every frame.
std::vector<uint32_t> fixed_words(uint32_t series, size_t count)
{
    std::vector<uint32_t> words(count);
    simd::random_words({1, simd::purpose::design, series, 0}, 0, count, words.data());
    return words;
}

} // namespace

rate_designer::rate_designer(const band_shape& shape, const element_choices& choices,
                             const rate_goal& goal, size_t steps)
    : d_choices(choices), d_steps(steps), d_tolerance(0.2 / steps), d_is_fair(goal.is_fair),
      d_ignores_coupling(goal.ignores_coupling), d_network(surface_network::of(choices.surfaces())),
      d_splits(d_choices), d_response(shape, d_choices),
      d_objective(goal, shape.transmitters, shape.subcarriers), d_pattern(1, choices.elements()),
      d_tangents(d_pattern), d_gradient(d_pattern), d_scatter(d_pattern),
      d_states(choices.elements())
{
    const auto words = fixed_words(0, choices.elements());
    for (size_t n = 0; n < choices.elements(); n++)
        d_scatter.set(
            0, n, choices.ellipses().at(0, n) + std::polar(1e-4f, float(words[n] % 6283) / 1000));
}

void rate_designer::design(const band_gains& gains, double snr, cfloat* coefficients,
                           cdouble* precoders)
{
    if (gains.between && !d_network)
        d_network = surface_network::of(d_choices.surfaces(), true);
    d_response.load(gains, snr);
    d_response.couple(gains.between ? d_network->coupling_with(gains.between, false) : nullptr);
    d_objective.start(d_response.reaches());
    if (d_choices.elements() > 0) {
        aim();
        climb_jointly();
        choose_sides();
    }
    if (d_choices.has_states())
        search_states();
    if (d_network && d_network->coupling)
        climb_coupled(gains.between);
    load_states(d_response.needs_precision());

    std::vector<cfloat> pattern(d_choices.elements());
    for (size_t n = 0; n < pattern.size(); n++)
        pattern[n] = d_choices.states(n).empty()
                         ? d_pattern.at(0, n)
                         : d_choices.states(n)[d_states[n]] * std::abs(d_splits.amplitude(n));
    if (d_network && d_network->has_blocks)
        pattern = connect(pattern);
    std::copy(pattern.begin(), pattern.end(), coefficients);

    // If the pattern and the powers were optimized jointly, the users to serve are already chosen.
    const bool is_scheduled =
        !pattern.empty() && !d_choices.has_states() && !d_is_fair && !d_network;
    climb_powers(d_tolerance / 100, is_scheduled ? 1 : most_revisions);
    d_objective.value();
    for (dual_uplink& link : d_objective.links) {
        link.write_precoder(precoders);
        for (size_t i = 0; i < link.channel.values.size(); i++)
            *precoders++ *= std::sqrt(snr);
    }
}

void rate_designer::load_channels(const simd::split_rows& pattern)
{
    for (size_t k = 0; k < d_objective.links.size(); k++)
        d_response.write(k, pattern, d_objective.links[k].channel);
}

void rate_designer::find_pattern_gradient()
{
    d_objective.differentiate();
    d_response.pull_back(d_objective.links, d_gradient);
}

/// Sets each element's starting phase to the phase of its gradient. The gradient is evaluated with
/// every coefficient near the centre of its ellipse. With one antenna at each end, this start is
/// already the optimal co-phasing.
void rate_designer::aim()
{
    load_channels(d_scatter);
    d_objective.value();
    find_pattern_gradient();
    d_angles.assign(d_pattern.length() + simd::padded(d_splits.size()), 0);
    for (size_t n = 0; n < d_choices.elements(); n++)
        d_angles[n] = std::arg(d_gradient.at(0, n) * std::conj(d_choices.ellipses().at(1, n)));
    d_splits.aim(d_gradient, d_angles.data(), d_angles.data() + d_pattern.length());
}

/// Optimizes the first `own` variables of `at` jointly with the users' powers. `write` must compute
/// the channels from those variables, and `pull_back` must write the objective's gradient with
/// respect to them.
double rate_designer::climb(ascent::point& at, size_t own, double tolerance,
                            const std::function<void(const float*)>& write,
                            const std::function<void(float*)>& pull_back)
{
    const auto value_at = [&](const ascent::point& tried, ascent::point& gradient) {
        write(tried.data());
        d_objective.read_variables(&tried[own]);
        const double value = d_objective.value();
        d_objective.differentiate();
        pull_back(gradient.data());
        d_objective.write_gradient(&gradient[own]);
        return value;
    };
    // The power variables are scaled to this norm, so that the objective has about the same
    // curvature in them as in the other variables.
    const double elements = d_choices.elements(),
                 norm = std::sqrt(1.5 * elements / d_objective.links.size());
    at.resize(own + simd::padded(d_objective.variables()));
    size_t rounds = most_revisions;
    do {
        d_objective.write_variables(norm, &at[own]);
        d_ascent.climb(value_at, at, {d_steps, tolerance, 0.3 * std::sqrt(elements)});
    } while (--rounds > 0 && d_objective.revise(d_tolerance));
    d_objective.value();
    return d_objective.exact_value();
}

void rate_designer::trace(const float* angles)
{
    simd::trace_ellipses(d_choices.ellipses(), angles, d_pattern, d_tangents);
    d_splits.apply(angles + d_pattern.length(), d_pattern, d_tangents);
    load_channels(d_pattern);
}

void rate_designer::climb_jointly()
{
    const auto pull_back = [&](float* gradient) {
        d_response.pull_back(d_objective.links, d_gradient);
        simd::project(d_gradient, d_tangents, gradient);
        d_splits.pull_back(d_gradient, gradient, gradient + d_pattern.length());
    };
    climb(
        d_angles, d_pattern.length() + simd::padded(d_splits.size()), d_tolerance,
        [&](const float* angles) { trace(angles); }, pull_back);
}

void rate_designer::choose_sides()
{
    const auto change = [&](size_t port, cfloat by) {
        for (size_t k = 0; k < d_objective.links.size(); k++)
            d_response.add_change(k, port, by, d_objective.links[k].channel);
    };
    if (d_splits.choose_sides(d_angles.data() + d_pattern.length(), change,
                              [&] { return d_objective.value(); }))
        climb_jointly();
}

/// Adds the mutual coupling between elements to the channel model. The optimization then continues
/// from the current design, unless `ignores_coupling` is set.
void rate_designer::climb_coupled(const cfloat* between)
{
    d_response.couple(between ? d_network->coupling_with(between) : d_network->coupling);
    if (d_ignores_coupling)
        return;
    load_states(false);
    climb_powers(d_tolerance, most_revisions);
    d_choices.has_states() ? settle() : climb_jointly();
}

/// Optimizes the blocks of connected elements, starting from the `diagonal` pattern, and returns
/// the full pattern. The links must already hold the channels of the `diagonal` pattern.
std::vector<cfloat> rate_designer::connect(const std::vector<cfloat>& diagonal)
{
    connected_blocks blocks(d_choices, d_response, d_pattern, d_objective.links);
    d_objective.value();
    const rate_objective unconnected = d_objective;
    // The diagonal pattern is a saddle point, so the search starts at a small random offset from
    // it.
    ascent::point at(simd::padded(blocks.variables()));
    const auto words = fixed_words(0, at.size());
    for (size_t i = 0; i < blocks.variables(); i++)
        at[i] =
            (words[i] % 2001 / 1000.f - 1) * 0.3f * std::sqrt(float(diagonal.size()) / at.size());
    const double reached = climb(
        at, at.size(), d_tolerance / 20,
        [&](const float* own) { blocks.write(own, d_objective.links); },
        [&](float* gradient) { blocks.pull_back(d_objective.links, gradient); });
    if (!(reached > unconnected.exact_value())) {
        d_objective = unconnected;
        std::fill(at.begin(), at.end(), 0);
        blocks.write(at.data(), d_objective.links);
    }
    return blocks.whole_pattern(diagonal);
}

void rate_designer::climb_powers(double tolerance, size_t rounds)
{
    const auto value_at = [&](const ascent::point& at, ascent::point& gradient) {
        d_objective.read_variables(at.data());
        const double value = d_objective.value();
        d_objective.differentiate();
        d_objective.write_gradient(gradient.data());
        return value;
    };
    d_powers.resize(simd::padded(d_objective.variables()));
    do {
        d_objective.write_variables(1, d_powers.data());
        d_ascent.climb(value_at, d_powers, {d_steps, tolerance, 0.1});
    } while (--rounds > 0 && d_objective.revise(tolerance));
}

/// Recomputes the channel on each subcarrier. Elements with discrete states use `d_states`, and the
/// others keep their coefficients in `d_pattern`. `exactly` selects double precision.
void rate_designer::load_states(bool exactly)
{
    for (size_t k = 0; k < d_objective.links.size(); k++) {
        for (size_t n = 0; n < d_choices.elements() && d_choices.has_states(); n++)
            if (!d_choices.states(n).empty())
                d_pattern.set(
                    0, n, d_choices.state_on(k, n, d_states[n]) * std::abs(d_splits.amplitude(n)));
        matrix& channel = d_objective.links[k].channel;
        exactly ? d_response.write_exactly(k, d_pattern, channel)
                : d_response.write(k, d_pattern, channel);
    }
}

/// Searches the discrete states. The local optima of a small surface differ widely, so such a
/// surface is also searched from random starting points.
void rate_designer::search_states()
{
    const size_t elements = d_choices.elements(),
                 starts = d_response.is_coupled()
                              ? 1
                              : 1 + std::min<size_t>((256 + 4096 / elements) / elements, 48);
    std::vector<size_t> best_states;
    rate_objective best = d_objective;
    for (size_t start = 0; start < starts; start++) {
        const auto words = fixed_words(start, elements);
        for (size_t n = 0; n < elements; n++) {
            const auto& states = d_choices.states(n);
            d_states[n] =
                start ? words[n] % std::max<size_t>(states.size(), 1)
                      : nearest_state(states, d_pattern.at(0, n) /
                                                  std::max(std::abs(d_splits.amplitude(n)), 1e-9f));
        }
        if (start > 0)
            d_objective.start(d_response.reaches());
        settle();
        if (start == 0 || d_objective.exact_value() > best.exact_value())
            best = d_objective, best_states = d_states;
    }
    d_objective = best;
    d_states = best_states;
}

void rate_designer::settle()
{
    load_states(false);
    for (size_t pass = 0; pass < most_passes; pass++) {
        const bool has_gained = change_one_at_a_time();
        climb_powers(d_tolerance, most_revisions);
        if (!has_gained && pass > 0)
            break;
    }
    d_objective.value();
}

/// Runs one pass of coordinate ascent, and returns whether the objective improved noticeably. For
/// each element, it tries only the few states that lie furthest along the gradient.
bool rate_designer::change_one_at_a_time()
{
    const double before = d_objective.value();
    double value = before;
    find_pattern_gradient();
    std::vector<size_t> others;
    for (size_t n = 0; n < d_choices.elements(); n++) {
        const auto& states = d_choices.states(n);
        const size_t present = d_states[n];
        const double present_value = value;
        size_t best = present;
        others.clear();
        for (size_t state = 0; state < states.size(); state++)
            if (state != best)
                others.push_back(state);
        const cfloat uphill = std::conj(d_gradient.at(0, n));
        const auto end = others.begin() + std::min(others.size(), most_tried_states);
        std::partial_sort(others.begin(), end, others.end(), [&](size_t a, size_t b) {
            return (uphill * states[a]).real() > (uphill * states[b]).real();
        });
        for (auto state = others.begin(); state != end; ++state) {
            set_state(n, *state);
            if (const double tried = d_objective.value(); tried > value)
                value = tried, best = *state;
        }
        set_state(n, best);
        if (best == present || !d_response.is_coupled())
            continue;
        // With coupling, the improvement was only a first-order estimate. Recompute it, and undo
        // the change if it did not help.
        load_states(false);
        if (value = d_objective.value(); !(value > present_value)) {
            d_states[n] = present, value = present_value;
            load_states(false);
        }
    }
    return value - before > d_tolerance / 4;
}

void rate_designer::set_state(size_t element, size_t state)
{
    for (size_t k = 0; k < d_objective.links.size() && state != d_states[element]; k++) {
        const cdouble now = d_choices.state_on(k, element, state),
                      before = d_choices.state_on(k, element, d_states[element]);
        d_response.add_change(k, element,
                              (now - before) * double(std::abs(d_splits.amplitude(element))),
                              d_objective.links[k].channel);
    }
    d_states[element] = state;
}

} // namespace gr::ris
