#pragma once

#include "optimizer/band_response.h"

namespace gr::ris {

/// Parametrizes the scattering matrix of a surface with connected elements (a beyond-diagonal RIS).
/// Each block of that matrix is symmetric and unitary, and is expressed as a change to a diagonal
/// pattern.
///
/// A block is Phi = U (I + Q (V V - I) Q^T) U, where the diagonal matrix U is the square root of
/// the diagonal pattern. The real, orthonormal columns of Q span all waves that come from an
/// antenna or go to one, so V is a small matrix even for a large block. V is the Cayley transform
/// (I + jY) / (I - jY) of a real symmetric matrix Y. The entries of Y are the optimization
/// variables.
class connected_blocks
{
public:
    /// Each of the `links` must hold the channel that the diagonal `pattern` produces.
    connected_blocks(const element_choices& choices, const band_response& response,
                     const simd::split_rows& pattern, const std::vector<dual_uplink>& links);

    size_t variables() const;
    /// Computes each link's channel from the `variables`. If they are all 0, the result is the
    /// channel of the diagonal pattern.
    void write(const float* variables, std::vector<dual_uplink>& links);
    /// Writes the gradient with respect to the variables, given the gradients with respect to the
    /// channels. Call `write` first.
    void pull_back(const std::vector<dual_uplink>& links, float* gradient) const;
    /// Returns the `diagonal` pattern with each run of connected elements replaced by its block
    /// Phi, row by row. Call `write` first.
    std::vector<cfloat> whole_pattern(const std::vector<cfloat>& diagonal) const;

private:
    struct block {
        size_t first;
        std::vector<cdouble> roots; ///< The diagonal of U.
        matrix basis;               ///< Q^T.
        /// The two hops in the basis Q, for each subcarrier: Q^T U H and G U Q.
        std::vector<matrix> incident = {}, reflected = {};
        matrix inverse = {0, 0}, turn = {0, 0}; ///< The inverse of I - jY, and the matrix V.

        /// Returns the scale factor from a variable to an entry of Y.
        double unit() const { return 0.25 / std::sqrt(roots.size()); }
        matrix change() const;
    };

    void add_block(const band_response& response, const simd::split_rows& pattern, size_t first,
                   size_t size);

    std::vector<block> d_blocks;
    std::vector<matrix> d_diagonal_channels;
};

} // namespace gr::ris
