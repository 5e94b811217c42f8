#include "optimizer/connected_blocks.h"

namespace gr::ris {
namespace {

/// Returns orthonormal real rows that span the real and the imaginary parts of the rows of all
/// `waves`.
matrix real_basis(const std::vector<matrix>& waves)
{
    const size_t size = waves[0].columns;
    matrix basis(0, size);
    std::vector<cdouble> rest(size);
    for (const matrix& own : waves)
        for (size_t k = 0; k < 2 * own.rows && basis.rows < size; k++) {
            for (size_t n = 0; n < size; n++)
                rest[n] = k % 2 ? own[k / 2][n].imag() : own[k / 2][n].real();
            // Gram-Schmidt runs twice. The second pass removes the rounding error of the first.
            for (size_t i = 0; i < 2 * basis.rows; i++) {
                const cdouble* known = basis[i % basis.rows];
                add_multiple(-correlation(rest.data(), known, size), known, size, rest.data());
            }
            const double energy = energy_of(rest.data(), size);
            if (!(energy > 1e-12 * energy_of(own[k / 2], size)))
                continue;
            basis.rows++;
            for (const cdouble each : rest)
                basis.values.push_back(each / std::sqrt(energy));
        }
    return basis;
}

} // namespace

connected_blocks::connected_blocks(const element_choices& choices, const band_response& response,
                                   const simd::split_rows& pattern,
                                   const std::vector<dual_uplink>& links)
{
    for (const dual_uplink& link : links)
        d_diagonal_channels.push_back(link.channel);
    for (size_t first = 0; first < choices.elements();) {
        const surface& own = choices.surfaces()[choices.ports()[first].surface];
        const size_t size = own.physics().connected, end = first + own.elements();
        for (; size > 1 && first < end; first += size)
            add_block(response, pattern, first, std::min(size, end - first));
        first = end;
    }
}

void connected_blocks::add_block(const band_response& response, const simd::split_rows& pattern,
                                 size_t first, size_t size)
{
    std::vector<cdouble> roots;
    for (size_t n = 0; n < size; n++)
        roots.push_back(std::polar(1., std::arg(cdouble(pattern.at(0, first + n))) / 2));
    std::vector<matrix> hops; // H^T U and G U, for each subcarrier in turn.
    for (size_t k = 0; k < d_diagonal_channels.size(); k++)
        for (matrix& hop : response.hops_of(k, first, size)) {
            for (size_t i = 0; i < hop.values.size(); i++)
                hop.values[i] *= roots[i % size];
            hops.push_back(std::move(hop));
        }
    block& own = d_blocks.emplace_back(block{first, roots, real_basis(hops)});
    for (size_t k = 0; k < hops.size(); k += 2) {
        own.incident.push_back(own.basis * transposed(hops[k]));
        own.reflected.push_back(hops[k + 1] * transposed(own.basis));
    }
}

size_t connected_blocks::variables() const
{
    size_t count = 0;
    for (const block& own : d_blocks)
        count += own.basis.rows * own.basis.rows;
    return count;
}

matrix connected_blocks::block::change() const
{
    return plus_diagonal(turn * turn, -1);
}

void connected_blocks::write(const float* variables, std::vector<dual_uplink>& links)
{
    for (size_t k = 0; k < links.size(); k++)
        links[k].channel = d_diagonal_channels[k];
    for (block& own : d_blocks) {
        const size_t size = own.basis.rows;
        matrix skew(size, size), factor(size, size); // `skew` is jY.
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; j < size; j++)
                skew[i][j] = {0,
                              own.unit() * (variables[i * size + j] + variables[j * size + i]) / 2};
        variables += size * size;
        invert_cholesky(plus_diagonal(scaled(skew * skew, -1), 1), 0, size, factor);
        own.inverse = plus_diagonal(skew, 1) * transposed(factor) * factor;
        own.turn = plus_diagonal(scaled(own.inverse, 2), -1);
        const matrix change = own.change();
        for (size_t k = 0; k < links.size(); k++)
            links[k].channel += own.reflected[k] * change * own.incident[k];
    }
}

void connected_blocks::pull_back(const std::vector<dual_uplink>& links, float* gradient) const
{
    std::vector<matrix> adjoints;
    for (const dual_uplink& link : links)
        for (cdouble& each : adjoints.emplace_back(transposed(link.channel_gradient)).values)
            each = std::conj(each);
    for (const block& own : d_blocks) {
        const size_t size = own.basis.rows;
        matrix loop(size, size);
        for (size_t k = 0; k < links.size(); k++)
            loop += own.incident[k] * adjoints[k] * own.reflected[k];
        // The derivative of V V has two terms. V is symmetric, so adding the transpose of `loop`
        // accounts for the second term.
        loop += transposed(loop);
        const matrix slopes = own.inverse * own.turn * loop * own.inverse;
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; j < size; j++)
                *gradient++ = -own.unit() * (slopes[i][j] + slopes[j][i]).imag();
    }
}

std::vector<cfloat> connected_blocks::whole_pattern(const std::vector<cfloat>& diagonal) const
{
    std::vector<cfloat> whole;
    auto next = diagonal.begin();
    for (const block& own : d_blocks) {
        const size_t size = own.roots.size();
        whole.insert(whole.end(), next, diagonal.begin() + own.first);
        next = diagonal.begin() + own.first + size;
        const matrix inner = plus_diagonal(transposed(own.basis) * own.change() * own.basis, 1);
        for (size_t i = 0; i < size * size; i++)
            whole.emplace_back(own.roots[i / size] * inner.values[i] * own.roots[i % size]);
    }
    whole.insert(whole.end(), next, diagonal.end());
    return whole;
}

} // namespace gr::ris
