#include "optimizer/rate_objective.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

/// The minimum of the rates is not smooth, so it is replaced by a weighted power mean with the
/// exponent -`sharpness`. A user's weight in that mean is called its emphasis. Revising the
/// emphases repeatedly leads to the exact optimum. This is the exponential method of multipliers.
constexpr double sharpness = 8;
constexpr double least_rate = 1e-200;

std::vector<antenna_block> blocks_of(const rate_goal& goal)
{
    std::vector<antenna_block> blocks;
    for (size_t user = 0, first = 0; user < goal.antennas.size(); user++) {
        const size_t end = first + goal.antennas[user];
        for (const size_t size = goal.forces_zeros ? 1 : end - first; first < end; first += size)
            blocks.push_back({user, first, first + size});
    }
    return blocks;
}

/// Scales the matrix to a norm of 1 unless it is all zeros, and returns its previous norm.
double normalize(matrix& senders)
{
    const double norm = std::sqrt(energy_of(senders[0], senders.values.size())) + 1e-300;
    for (cdouble& each : senders.values)
        each *= 1 / norm;
    return norm;
}

} // namespace

rate_objective::rate_objective(const rate_goal& goal, size_t transmitters, size_t subcarriers)
    : links(subcarriers, {blocks_of(goal), transmitters, goal.forces_zeros}), d_goal(goal),
      d_blocks(blocks_of(goal)), d_weights(goal.weights), d_rates(d_weights), d_slopes(d_weights),
      d_emphases(d_weights), d_units(d_weights), d_norms(subcarriers)
{
}

void rate_objective::set_amplitude(matrix& senders, size_t user, double amplitude) const
{
    each_variable([&](size_t owner, size_t i, size_t j) {
        if (owner == user)
            senders[i][j] = i == j ? amplitude : 0;
    });
}

void rate_objective::start(const std::vector<double>& gains)
{
    const double heaviest = *std::max_element(d_goal.weights.begin(), d_goal.weights.end());
    auto first = gains.begin();
    for (size_t user = 0; user < d_weights.size(); first += d_goal.antennas[user++]) {
        const double gain = *std::max_element(first, first + d_goal.antennas[user]),
                     weight = d_weights[user] = gain > 0 ? d_goal.weights[user] / heaviest : 0;
        d_emphases[user] = weight > 0;
        set_amplitude(links[0].senders, user, weight == 0 ? 0 : d_goal.is_fair ? 1 / gain : 1);
    }
    normalize(links[0].senders);
    for (dual_uplink& link : links)
        link.senders = links[0].senders;
}

double rate_objective::value()
{
    std::fill(d_rates.begin(), d_rates.end(), least_rate);
    for (dual_uplink& link : links)
        link.evaluate(d_rates);
    const double goal = exact_value();
    if (!d_goal.is_fair) {
        for (size_t user = 0; user < d_rates.size(); user++)
            d_slopes[user] = d_weights[user] / goal;
        return std::log(goal);
    }
    double sum = least_rate;
    for (size_t user = 0; user < d_rates.size(); user++)
        sum += d_slopes[user] =
            d_emphases[user] * std::pow(goal * d_weights[user] / d_rates[user], sharpness);
    for (size_t user = 0; user < d_rates.size(); user++)
        d_slopes[user] = d_slopes[user] / sum / d_rates[user];
    return std::log(goal) - std::log(sum) / sharpness;
}

double rate_objective::exact_value() const
{
    if (!d_goal.is_fair)
        return std::inner_product(d_rates.begin(), d_rates.end(), d_weights.begin(), least_rate);
    double least = 1e100;
    for (size_t user = 0; user < d_rates.size(); user++)
        least = std::min(least, d_rates[user] / d_weights[user]);
    return least;
}

void rate_objective::differentiate()
{
    for (dual_uplink& link : links)
        link.differentiate(d_slopes);
}

size_t rate_objective::variables() const
{
    size_t count = 0;
    each_variable([&](size_t, size_t, size_t) { count += 2; });
    return count * links.size();
}

void rate_objective::write_variables(double norm, float* variables)
{
    // With a max-min goal, the users' amplitudes can differ by many orders of magnitude, so each
    // user's variables get their own scale.
    std::fill(d_units.begin(), d_units.end(), d_goal.is_fair ? 1e-200 : 1);
    for (const dual_uplink& link : links)
        each_variable([&](size_t user, size_t i, size_t j) {
            if (d_goal.is_fair)
                d_units[user] += std::norm(link.senders[i][j]) * d_units.size() / links.size();
        });
    for (double& unit : d_units)
        unit = std::sqrt(unit);
    for (const dual_uplink& link : links)
        each_variable([&](size_t user, size_t i, size_t j) {
            *variables++ = link.senders[i][j].real() * norm / d_units[user];
            *variables++ = link.senders[i][j].imag() * norm / d_units[user];
        });
}

void rate_objective::read_variables(const float* variables)
{
    for (size_t k = 0; k < links.size(); k++) {
        each_variable([&](size_t user, size_t i, size_t j) {
            links[k].senders[i][j] = cdouble(variables[0], variables[1]) * d_units[user];
            variables += 2;
        });
        d_norms[k] = normalize(links[k].senders);
    }
}

void rate_objective::write_gradient(float* gradient) const
{
    for (size_t k = 0; k < links.size(); k++) {
        const matrix &senders = links[k].senders, &raw = links[k].senders_gradient;
        const double outward = correlation(raw[0], senders[0], raw.values.size()).real();
        each_variable([&](size_t user, size_t i, size_t j) {
            const cdouble own = (raw[i][j] - outward * senders[i][j]) * d_units[user] / d_norms[k];
            *gradient++ = own.real();
            *gradient++ = own.imag();
        });
    }
}

double rate_objective::weighted_rate(dual_uplink& link)
{
    std::fill(d_rates.begin(), d_rates.end(), 0);
    link.evaluate(d_rates);
    return exact_value();
}

/// Tries two changes for each user: serving only that user, and switching that user on or off. If
/// the best change raises the weighted sum rate by more than the fraction `least_gain`, the
/// function keeps that change and returns true.
bool rate_objective::reschedule(dual_uplink& link, double least_gain)
{
    const matrix present = link.senders;
    matrix best = present;
    const double before = weighted_rate(link), mean_power = 1. / present.rows;
    double highest = before * (1 + least_gain);
    const auto consider = [&] {
        normalize(link.senders);
        if (const double rate = weighted_rate(link); rate > highest)
            highest = rate, best = link.senders;
        link.senders = present;
    };
    for (size_t user = 0, first = 0; user < d_weights.size(); first += d_goal.antennas[user++]) {
        if (d_weights[user] == 0)
            continue;
        // The other users keep a tiny power, so that the gradient search can still switch them on.
        for (cdouble& each : link.senders.values)
            each *= 1e-7;
        set_amplitude(link.senders, user, 1);
        consider();
        const double power = energy_of(present[first], d_goal.antennas[user] * present.columns);
        set_amplitude(link.senders, user, power > 0.01 * mean_power ? 1e-7 : std::sqrt(mean_power));
        consider();
    }
    link.senders = best;
    return highest > before * (1 + least_gain);
}

bool rate_objective::revise(double tolerance)
{
    if (d_weights.size() == 1 || (d_goal.forces_zeros && !d_goal.is_fair))
        return false;
    if (!d_goal.is_fair) {
        bool has_changed = false;
        for (dual_uplink& link : links)
            has_changed |= reschedule(link, tolerance);
        return has_changed;
    }
    // Update the Lagrange multipliers (emphases). At the optimum, every user with a positive
    // multiplier has the minimum rate / weight, so `excess` is 0.
    value();
    double excess = 0;
    for (size_t user = 0; user < d_rates.size(); user++)
        if (d_weights[user] > 0) {
            d_emphases[user] = std::max(d_slopes[user] * d_rates[user], 1e-30);
            excess += d_emphases[user] * std::log(d_rates[user] / d_weights[user] / exact_value());
        }
    return excess > tolerance;
}

} // namespace gr::ris
