#include "optimizer/dual_uplink.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// For zero forcing, the noise term is replaced by this fraction of each stream's power. This
/// diagonal loading keeps the Gram matrix invertible even if the channel is rank-deficient.
constexpr double least_loading = 1e-13;

} // namespace

dual_uplink::dual_uplink(const std::vector<antenna_block>& blocks, size_t transmitters,
                         bool forces_zeros)
    : channel(blocks.back().end, transmitters), senders(channel.rows, channel.rows),
      channel_gradient(channel), senders_gradient(senders), d_blocks(blocks),
      d_forces_zeros(forces_zeros), d_streams(channel), d_gram(senders), d_errors(senders),
      d_factors(senders), d_mixtures(senders), d_filters(channel), d_stream_powers(channel.rows),
      d_stream_gradient(transmitters)
{
}

void dual_uplink::evaluate(std::vector<double>& rates)
{
    const size_t streams = channel.rows, transmitters = channel.columns;
    for (const auto& [user, first, end] : d_blocks)
        for (size_t i = first; i < end; i++) {
            std::fill_n(d_streams[i], transmitters, 0);
            for (size_t j = first; j < end; j++)
                add_multiple(senders[i][j], channel[j], transmitters, d_streams[i]);
        }
    for (size_t i = 0; i < streams; i++) {
        for (size_t j = 0; j < i; j++)
            d_gram[j][i] =
                std::conj(d_gram[i][j] = correlation(d_streams[i], d_streams[j], transmitters));
        const double power = d_stream_powers[i] = energy_of(d_streams[i], transmitters);
        d_gram[i][i] = power + (d_forces_zeros && power > 1e-200 ? least_loading * power : 1);
    }
    invert_cholesky(d_gram, 0, streams, d_factors);
    for (size_t i = 0; i < streams; i++)
        for (size_t j = 0; j <= i; j++) {
            cdouble sum = 0;
            for (size_t k = i; k < streams; k++)
                sum += std::conj(d_factors[k][i]) * d_factors[k][j];
            d_errors[j][i] = std::conj(d_errors[i][j] = sum);
        }
    for (const antenna_block& block : d_blocks) {
        invert_cholesky(d_errors, block.first, block.end, d_factors);
        rates[block.user] += rate_of(block);
    }
}

double dual_uplink::rate_of(const antenna_block& block) const
{
    const auto [user, first, end] = block;
    if (d_forces_zeros)
        return d_stream_powers[first] > 1e-200 ? std::log1p(1 / d_errors[first][first].real()) : 0;
    double rate = 0;
    for (size_t i = first; i < end; i++)
        rate += 2 * std::log(d_factors[i][i].real());
    if (rate > 1e-7)
        return rate;
    // At such a low rate, the error covariance E is so close to I that rounding loses their
    // difference. The rate is then about trace(I - E), which is computed without a subtraction as
    // trace(B B^H E).
    rate = 0;
    for (size_t i = first; i < end; i++)
        for (size_t j = 0; j < channel.rows; j++)
            rate += ((j == i ? d_stream_powers[i] : d_gram[i][j]) * d_errors[j][i]).real();
    return std::max(rate, 0.);
}

/// Computes the MMSE receive filters. Each filter assumes that the same user's earlier streams have
/// been cancelled.
void dual_uplink::find_filters()
{
    const size_t streams = channel.rows, transmitters = channel.columns;
    for (const auto& [user, first, end] : d_blocks)
        for (size_t i = first; i < end; i++) {
            std::fill_n(d_mixtures[i], streams, 0);
            for (size_t j = first; j <= i; j++)
                add_multiple(d_factors[i][j], d_errors[j], streams, d_mixtures[i]);
            std::fill_n(d_filters[i], transmitters, 0);
            for (size_t j = 0; j < streams; j++)
                add_multiple(d_mixtures[i][j], d_streams[j], transmitters, d_filters[i]);
        }
}

void dual_uplink::differentiate(const std::vector<double>& slopes)
{
    const size_t transmitters = channel.columns;
    find_filters();
    for (const auto& [user, first, end] : d_blocks)
        for (size_t i = first; i < end; i++) {
            const double share = d_forces_zeros ? 1 / (1 + d_errors[i][i].real()) : 1;
            for (size_t j = 0; j < channel.rows; j++)
                d_mixtures[i][j] *= 2 * share * slopes[user];
        }
    std::fill(channel_gradient.values.begin(), channel_gradient.values.end(), 0);
    cdouble* gradient = d_stream_gradient.data();
    for (const auto& [user, first, end] : d_blocks)
        for (size_t i = first; i < end; i++) {
            std::fill_n(gradient, transmitters, 0);
            for (size_t j = 0; j < channel.rows; j++)
                add_multiple(std::conj(d_mixtures[j][i]), d_filters[j], transmitters, gradient);
            for (size_t j = first; j < end; j++) {
                senders_gradient[i][j] = correlation(gradient, channel[j], transmitters);
                add_multiple(std::conj(senders[i][j]), gradient, transmitters, channel_gradient[j]);
            }
        }
}

/// Returns the downlink powers that give each stream the same SINR as in the uplink, by solving a
/// linear system. Each diagonal entry of that system is a filter's noise power plus the magnitudes
/// of the other entries in its column. The Gaussian elimination tracks the noise term separately,
/// so it never subtracts, and stays accurate when interference far exceeds the noise.
std::vector<double> dual_uplink::downlink_powers() const
{
    const size_t streams = channel.rows, transmitters = channel.columns;
    std::vector<double> powers(streams), noises(streams), pivots(streams), leaks(streams * streams);
    for (const auto& [user, first, end] : d_blocks)
        for (size_t i = first; i < end; i++) {
            powers[i] = energy_of(senders[i] + first, end - first);
            noises[i] = energy_of(d_filters[i], transmitters);
            for (size_t j = 0; j < streams; j++)
                if (j < i || j >= end)
                    leaks[i * streams + j] =
                        std::norm(correlation(d_streams[i], d_filters[j], transmitters));
        }
    for (size_t p = 0; p < streams; p++) {
        pivots[p] = noises[p];
        for (size_t i = p + 1; i < streams; i++)
            pivots[p] += leaks[i * streams + p];
        for (size_t i = p + 1; i < streams && pivots[p] > 0; i++) {
            const double share = leaks[i * streams + p] / pivots[p];
            powers[i] += share * powers[p];
            noises[i] += noises[p] / pivots[p] * leaks[p * streams + i];
            for (size_t j = p + 1; j < streams; j++)
                leaks[i * streams + j] += share * leaks[p * streams + j];
        }
    }
    for (size_t p = streams; p-- > 0;) {
        for (size_t j = p + 1; j < streams; j++)
            powers[p] += leaks[p * streams + j] * powers[j];
        powers[p] = pivots[p] > 1e-280 ? powers[p] / pivots[p] : 0;
    }
    return powers;
}

void dual_uplink::write_precoder(cdouble* precoder)
{
    const size_t streams = channel.rows, transmitters = channel.columns;
    find_filters();
    const auto powers = downlink_powers();
    for (size_t i = 0; i < streams; i++) {
        const double phase = std::arg(correlation(channel[i], d_filters[i], transmitters));
        const cdouble amplitude = std::polar(std::sqrt(powers[i]), -phase);
        for (size_t t = 0; t < transmitters; t++)
            precoder[t * streams + i] = std::conj(d_filters[i][t]) * amplitude;
    }
    if (energy_of(precoder, transmitters * streams) == 0) // The channels of all users are zero.
        precoder[0] = 1;
    const double norm = std::sqrt(energy_of(precoder, transmitters * streams));
    for (size_t i = 0; i < transmitters * streams; i++)
        precoder[i] /= norm;
}

} // namespace gr::ris
