#pragma once

#include "optimizer/band_response.h"

namespace gr::ris {

/// The symmetric unitary blocks of connected elements, as changes to a diagonal pattern.
///
/// A block is Phi = U (I + Q (V V - I) Q^T) U, where U U is that pattern. The real columns of Q
/// span all waves that come from an antenna or go to one, so V is small however large the block is.
/// It is the Cayley transform (I + jY) / (I - jY) of a real symmetric Y, whose entries are the
/// variables.
class connected_blocks
{
public:
    /// The `links` must have the channels of the diagonal `pattern`.
    connected_blocks(const element_choices& choices, const band_response& response,
                     const simd::split_rows& pattern, const std::vector<dual_uplink>& links);

    size_t variables() const;
    /// Sets each link's channel. With all variables at 0, it is that of the diagonal pattern.
    void write(const float* variables, std::vector<dual_uplink>& links);
    /// Writes the gradient with respect to the variables, given the gradients with respect to the
    /// channels. Call `write` first.
    void pull_back(const std::vector<dual_uplink>& links, float* gradient) const;
    /// After `write`, this returns a whole pattern, given the diagonal one.
    std::vector<cfloat> whole_pattern(const std::vector<cfloat>& diagonal) const;

private:
    struct block {
        size_t first;
        std::vector<cdouble> roots; ///< The diagonal of U.
        matrix basis;               ///< Q^T.
        /// For each subcarrier, Q^T U H and G U Q.
        std::vector<matrix> incident = {}, reflected = {};
        matrix inverse = {0, 0}, turn = {0, 0}; ///< 1 / (I - jY), and V.

        /// Returns what one unit of a variable adds to Y.
        double unit() const { return 0.25 / std::sqrt(roots.size()); }
        matrix change() const;
    };

    void add_block(const band_response& response, const simd::split_rows& pattern, size_t first,
                   size_t size);

    std::vector<block> d_blocks;
    std::vector<matrix> d_diagonal_channels;
};

} // namespace gr::ris
