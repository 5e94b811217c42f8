#include "optimizer/band_response.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// The largest received amplitude relative to the noise, which is an SNR of 120 dB. A stronger user
/// is treated as if it had more noise, so that the matrices can still be inverted in double
/// precision. The design is just as good at the true noise level.
constexpr double longest_reach = 1e6;

/// Returns the Euclidean norm of `count` values, as an RMS average over the subcarriers. The values
/// of consecutive subcarriers start `stride` apart.
double norm_in_band(const cfloat* values, size_t count, size_t subcarriers, size_t stride)
{
    double real = 0, imaginary = 0;
    for (size_t k = 0; k < subcarriers; k++, values += stride)
        for (size_t i = 0; i < count; i++) {
            real += double(values[i].real()) * values[i].real();
            imaginary += double(values[i].imag()) * values[i].imag();
        }
    return std::sqrt((real + imaginary) / subcarriers);
}

/// Returns a power of two near 1 / norm, by which floats can be scaled without rounding.
float exact_inverse(double norm)
{
    return norm > 0 ? std::ldexp(1.f, std::clamp(-std::ilogb(norm), -120, 120)) : 1;
}

} // namespace

band_response::band_response(const band_shape& shape, const element_choices& choices)
    : d_shape(shape), d_choices(choices),
      d_hops(shape.subcarriers,
             {shape.receivers,
              shape.transmitters,
              {(shape.has_hops ? 1 : shape.receivers) * shape.transmitters, choices.elements()},
              {shape.receivers, choices.elements()}}),
      d_direct(shape.subcarriers, {shape.receivers, shape.transmitters}), d_scales(shape.receivers),
      d_reaches(shape.receivers), d_gradient(shape.receivers * shape.transmitters)
{
}

void band_response::load(const band_gains& gains, double snr)
{
    const auto [subcarriers, receivers, elements, transmitters, has_hops] = d_shape;
    const size_t size = elements * transmitters, stride = size * (has_hops ? 1 : receivers);
    const auto& ports = d_choices.ports();
    double incident_norm = 0;
    for (size_t r = 0; r < receivers; r++) {
        if (r == 0 || !has_hops) {
            incident_norm = norm_in_band(gains.incident + r * size, size, subcarriers, stride);
            const float scale = exact_inverse(incident_norm);
            for (size_t k = 0; k < subcarriers; k++)
                for (size_t t = 0; t < transmitters; t++) {
                    const cfloat* column = gains.incident + k * stride + r * size + t;
                    for (size_t n = 0; n < ports.size(); n++)
                        d_hops[k].incident.set(r * transmitters + t, n,
                                               column[ports[n].element * transmitters] * scale);
                }
        }
        const cfloat* reflected = has_hops ? gains.reflected + r * elements : nullptr;
        const double reflected_norm =
            has_hops ? norm_in_band(reflected, elements, subcarriers, receivers * elements)
                     : std::sqrt(elements);
        const float scale = exact_inverse(reflected_norm);
        double direct_power = 0;
        for (size_t k = 0; k < subcarriers; k++) {
            for (size_t n = 0; n < ports.size(); n++) {
                const auto [element, surface, is_far] = ports[n];
                const bool crosses =
                    gains.crosses && gains.crosses[r * d_choices.surfaces().size() + surface];
                const cfloat gain = has_hops ? reflected[k * receivers * elements + element] : 1;
                d_hops[k].reflected.set(r, n, crosses == is_far ? gain * scale : 0);
            }
            direct_power +=
                energy_of(gains.direct + (k * receivers + r) * transmitters, transmitters);
        }

        const double reach = std::sqrt(direct_power / subcarriers) + incident_norm * reflected_norm,
                     amplitude = std::min(std::sqrt(snr), longest_reach / reach);
        d_reaches[r] = reach * amplitude;
        d_scales[r] =
            amplitude / scale / exact_inverse(incident_norm) * (incident_norm * reflected_norm > 0);
        for (size_t k = 0; k < subcarriers; k++)
            for (size_t t = 0; t < transmitters; t++)
                d_direct[k][r][t] =
                    gains.direct[(k * receivers + r) * transmitters + t] * amplitude;
    }
}

std::array<matrix, 2> band_response::hops_of(size_t subcarrier, size_t first, size_t count) const
{
    matrix incident(d_shape.transmitters, count), reflected(d_shape.receivers, count);
    for (size_t n = 0; n < count; n++) {
        for (size_t t = 0; t < incident.rows; t++)
            incident[t][n] = d_hops[subcarrier].incident.at(t, first + n);
        for (size_t r = 0; r < reflected.rows; r++)
            reflected[r][n] = cdouble(d_hops[subcarrier].reflected.at(r, first + n)) * d_scales[r];
    }
    return {incident, reflected};
}

void band_response::write(size_t subcarrier, const simd::split_rows& pattern, matrix& channel)
{
    if (is_coupled()) {
        d_coupled_hops.resize(d_hops.size(), d_hops[0]);
        simd::split_hops& hops = d_coupled_hops[subcarrier] = d_hops[subcarrier];
        simd::add_bounces(*d_coupling, pattern, {&hops.incident, &hops.reflected});
        simd::join_hops(
            {hops.receivers, hops.transmitters, hops.incident, d_hops[subcarrier].reflected},
            pattern, channel[0]);
    } else {
        simd::join_hops(d_hops[subcarrier], pattern, channel[0]);
    }
    for (size_t r = 0; r < channel.rows; r++)
        for (size_t t = 0; t < channel.columns; t++)
            channel[r][t] = d_direct[subcarrier][r][t] + d_scales[r] * channel[r][t];
}

void band_response::write_exactly(size_t subcarrier, const simd::split_rows& pattern,
                                  matrix& channel) const
{
    channel = d_direct[subcarrier];
    for (size_t n = 0; n < d_choices.elements(); n++)
        add_change(subcarrier, n, pattern.at(0, n), channel);
}

void band_response::add_change(size_t subcarrier, size_t port, cdouble change,
                               matrix& channel) const
{
    const simd::split_hops& hops = effective_hops(subcarrier);
    for (size_t r = 0; r < channel.rows; r++) {
        const cdouble onward = change * cdouble(hops.reflected.at(r, port)) * d_scales[r];
        const size_t row = hops.incident_row(r, 0);
        for (size_t t = 0; t < channel.columns; t++)
            channel[r][t] += onward * cdouble(hops.incident.at(row + t, port));
    }
}

void band_response::pull_back(const std::vector<dual_uplink>& links, simd::split_rows& gradient)
{
    gradient.clear();
    for (size_t k = 0; k < links.size(); k++) {
        const matrix& own = links[k].channel_gradient;
        for (size_t r = 0; r < own.rows; r++)
            for (size_t t = 0; t < own.columns; t++)
                d_gradient[r * own.columns + t] = cfloat(own[r][t] * d_scales[r]);
        simd::add_pattern_gradient(effective_hops(k), d_gradient.data(), gradient);
    }
}

} // namespace gr::ris
