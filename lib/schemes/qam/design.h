// The ways in which the `qam` scheme turns a frame's channel into a codebook.
#pragma once

#include "channel/codebook.h"
#include "schemes/qam/shape.h"

#include <memory>

namespace gr::ris {

/// Designs codebooks that have one probe for each point, in the order of the labels.
class point_design
{
public:
    virtual ~point_design() = default;

    /// The reference stays valid until the next call.
    virtual const codebook& design(const channel_state& state) = 0;
};

// In both of these, each point is a pattern, and each frame uses whichever of `shapes` keeps the
// points farthest apart. The earlier shape wins a tie.

/// For elements with continuous phase.
std::unique_ptr<point_design> design_from_phases(size_t elements, std::vector<point_shape> shapes);

/// For elements with a few distinct `states`. `line` is the PAM that replaces `shapes` in a frame
/// whose patterns reach little more than a line.
std::unique_ptr<point_design> design_from_states(size_t elements, std::vector<cfloat> states,
                                                 const std::vector<point_shape>& shapes,
                                                 const point_shape& line);

/// Returns a codebook in which pattern k is one layer times `factors[k]`, with a probe for each
/// pattern. The layer's coefficients are all 1.
codebook codebook_of_factors(size_t elements, std::vector<cfloat> factors);

} // namespace gr::ris
