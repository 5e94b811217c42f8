// The algorithms with which the `qam` scheme designs a codebook for a frame's channel.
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

    /// Designs the codebook for one frame. The returned reference is valid until the next call.
    virtual const codebook& design(const channel_state& state) = 0;
};

// In the two designs below, the surface produces each constellation point with its own pattern.
// Each frame uses the constellation in `shapes` that gives the largest minimum distance. The
// earlier constellation wins a tie.

/// Returns the design for elements with continuous phase.
std::unique_ptr<point_design> design_from_phases(size_t elements, std::vector<point_shape> shapes);

/// Returns the design for elements with a few distinct `states`. `line` is a PAM constellation. It
/// is used instead of `shapes` in frames where all reachable points lie close to one straight line.
std::unique_ptr<point_design> design_from_states(size_t elements, std::vector<cfloat> states,
                                                 const std::vector<point_shape>& shapes,
                                                 const point_shape& line);

/// Returns a codebook in which pattern k is one layer times `factors[k]`, with a probe for each
/// pattern. The layer's coefficients are all 1.
codebook codebook_of_factors(size_t elements, std::vector<cfloat> factors);

} // namespace gr::ris
