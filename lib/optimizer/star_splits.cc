#include "optimizer/star_splits.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr cfloat quarter_turn(0, 1);

} // namespace

star_splits::star_splits(const element_choices& choices) : d_amplitudes(choices.elements(), 1)
{
    for (size_t n = 0; n < choices.elements(); n++)
        if (const auto& port = choices.ports()[n]; port.is_far) {
            const surface& own = choices.surfaces()[port.surface];
            d_pairs.push_back({n - own.elements(), n, &own.physics()});
        }
}

void star_splits::aim(const simd::split_rows& gradient, float* phases, float* angles)
{
    for (pair& own : d_pairs) {
        const cfloat near = gradient.at(0, own.near), far = gradient.at(0, own.far);
        own.is_free = !own.physics->split;
        float& angle = *angles++ = own.is_free ? std::atan2(std::abs(far), std::abs(near))
                                               : std::acos(std::sqrt(*own.physics->split));
        if (!own.physics->in_quadrature)
            continue;
        // In quadrature, the stronger of the reflected and transmitted coefficients sets the phase.
        // The weaker one is 90 degrees away from it, so only its sign is free.
        if (angle > M_PI_4)
            phases[own.near] = std::arg(far / quarter_turn);
        const cfloat point = std::polar(1.f, phases[own.near]);
        angle = std::atan2(
            std::copysign(std::sin(angle), (std::conj(far) * point * quarter_turn).real()),
            std::copysign(std::cos(angle), (std::conj(near) * point).real()));
    }
}

void star_splits::apply(const float* angles, simd::split_rows& pattern, simd::split_rows& tangents)
{
    for (pair& own : d_pairs) {
        if (own.physics->in_quadrature)
            for (simd::split_rows* each : {&pattern, &tangents})
                each->set(0, own.far, each->at(0, own.near) * quarter_turn);
        own.near_point = pattern.at(0, own.near);
        own.far_point = pattern.at(0, own.far);
        const float angle = *angles++;
        // Round tiny amplitudes to 0, because the sine and cosine of a rounded angle are not
        // exactly 0 for a side that is switched off.
        const auto exact = [](float amplitude) {
            return std::abs(amplitude) < 1e-6f ? 0 : amplitude;
        };
        d_amplitudes[own.near] = exact(std::cos(angle));
        d_amplitudes[own.far] = exact(std::sin(angle));
        for (simd::split_rows* each : {&pattern, &tangents})
            for (const size_t port : {own.near, own.far})
                each->set(0, port, each->at(0, port) * d_amplitudes[port]);
    }
}

void star_splits::pull_back(const simd::split_rows& gradient, float* of_phases,
                            float* of_angles) const
{
    for (const pair& own : d_pairs) {
        if (own.physics->in_quadrature)
            of_phases[own.near] += std::exchange(of_phases[own.far], 0);
        const cfloat slope =
            std::conj(gradient.at(0, own.far)) * own.far_point * d_amplitudes[own.near] -
            std::conj(gradient.at(0, own.near)) * own.near_point * d_amplitudes[own.far];
        *of_angles++ = own.is_free ? slope.real() : 0;
    }
}

/// All switched elements start by transmitting. They then change to reflecting one by one,
/// beginning with the element that reflected most, and the best of these configurations is kept.
bool star_splits::choose_sides(float* angles, const std::function<void(size_t, cfloat)>& change,
                               const std::function<double()>& value)
{
    std::vector<pair*> switched;
    for (pair& own : d_pairs)
        if (own.physics->is_switched)
            switched.push_back(&own);
    std::stable_sort(switched.begin(), switched.end(), [&](const pair* a, const pair* b) {
        return std::abs(d_amplitudes[a->far]) < std::abs(d_amplitudes[b->far]);
    });
    for (pair* own : switched) {
        const float near = d_amplitudes[own->near], far = d_amplitudes[own->far];
        change(own->near, -near * own->near_point);
        change(own->far, (std::copysign(1.f, far) - far) * own->far_point);
    }
    size_t reflecting = 0;
    double best = switched.empty() ? 0 : value();
    for (size_t k = 0; k < switched.size(); k++) {
        const pair& own = *switched[k];
        change(own.near, std::copysign(1.f, d_amplitudes[own.near]) * own.near_point);
        change(own.far, -std::copysign(1.f, d_amplitudes[own.far]) * own.far_point);
        if (const double tried = value(); tried > best)
            best = tried, reflecting = k + 1;
    }
    for (size_t k = 0; k < switched.size(); k++) {
        pair& own = *switched[k];
        own.is_free = false;
        angles[&own - d_pairs.data()] = k < reflecting
                                            ? (d_amplitudes[own.near] < 0 ? M_PI : 0)
                                            : std::copysign(M_PI_2, d_amplitudes[own.far]);
    }
    return !switched.empty();
}

} // namespace gr::ris
