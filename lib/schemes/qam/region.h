// Models the set of received points that a surface with a few discrete states can produce.
//
// These points fill a convex region of the complex plane, densely if there are many elements. With
// two states, the region is nearly a disc if the elements' path phases vary, as when the surface
// steers a beam. It is a line if the phases are all equal, as in a specular reflection.
#pragma once

#include "schemes/qam/shape.h"
#include "simd/reach.h"

namespace gr::ris {

/// A constellation together with its extent (the largest projection of its points) in each
/// direction. `region::fit` needs only these extents.
struct outlined_shape : point_shape {
    explicit outlined_shape(const point_shape& shape);

    /// Entry i is the extent in direction number -i. The table covers two full circles, so that
    /// lookups need no modulo operation.
    std::array<float, 2 * simd::directions> outline;
};

/// The position, scale and rotation of a constellation in a region. The constellation's point p is
/// mapped to `centre` + `factor` * p.
struct placement {
    cdouble centre, factor;
};

/// The region of reachable points for one channel. The points exclude the part of the signal that
/// is common to all patterns, such as the direct path. Their overall scale and phase are arbitrary.
class region
{
public:
    /// `states` are the distinct states of an element. There must be at least two.
    region(size_t elements, std::vector<cfloat> states);

    void set_cascade(const std::vector<cfloat>& cascade);

    /// Returns half the region's greatest width.
    double radius() const { return d_radius; }

    /// Returns the placement that makes `shape` as large as possible within the region.
    placement fit(const outlined_shape& shape) const;

    /// Finds a pattern for each target in `points`, and replaces the target with the point that the
    /// pattern produces. Each search stops within `tolerance` of its target, or when no change of a
    /// single element gets closer. `patterns` is indexed as [point][element].
    void reach(std::vector<cdouble>& points, double tolerance, cfloat* patterns);

    /// Moves the closest points apart by changing one element at a time, and returns the new
    /// minimum distance. This helps when a surface has too few elements to get close to its
    /// targets.
    double spread(std::vector<cdouble>& points, cfloat* patterns) const;

private:
    placement fit_about(cdouble centre, const outlined_shape& shape) const;
    void order_elements();
    void replace_repeats(std::vector<cdouble>& points, cfloat* patterns) const;
    const std::vector<cfloat>& states() const { return d_search.states; }

    simd::pattern_search d_search;
    const std::vector<uint32_t> d_shuffled; ///< The order of elements whose gains are equal.
    cfloat d_mean_state;
    /// The unit phasor along the difference of the two states that are farthest apart.
    cdouble d_state_axis;
    std::vector<simd::turned_state> d_turned_states;

    std::vector<cfloat> d_gains; ///< The cascade gains, normalised and rotated.
    cdouble d_shared;            ///< The sum of the gains times the mean state.
    simd::per_direction d_extents;
    double d_radius;
    bool d_is_symmetric;
    std::vector<float> d_ranks;
    std::vector<cfloat> d_starts, d_misses;
};

} // namespace gr::ris
