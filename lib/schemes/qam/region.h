// The points that a surface with a few states can reach.
//
// Its patterns fill a convex region of the complex plane, densely if there are many elements. With
// two states the region is nearly a disc when the surface steers, and a line when it mirrors.
#pragma once

#include "schemes/qam/shape.h"
#include "simd/reach.h"

namespace gr::ris {

/// A shape with its extent in each direction, which is all that fitting it needs.
struct outlined_shape : point_shape {
    explicit outlined_shape(const point_shape& shape);

    /// Entry i is the extent in direction -i. It runs for two turns, so that no index wraps round.
    std::array<float, 2 * simd::directions> outline;
};

/// Where a shape lies in a region: its point p is at `centre` + `factor` p.
struct placement {
    cdouble centre, factor;
};

/// The region for one channel. Its points leave out the direct path and whatever else all patterns
/// share, and have an arbitrary common scale and phase.
class region
{
public:
    /// `states` are the distinct states of an element. There must be at least two.
    region(size_t elements, std::vector<cfloat> states);

    void set_cascade(const std::vector<cfloat>& cascade);

    /// Returns half the region's greatest width.
    double radius() const { return d_radius; }

    /// Returns the largest copy of `shape` that fits.
    placement fit(const outlined_shape& shape) const;

    /// Finds a pattern for each of the targets in `points`, and replaces the target with the point
    /// that the pattern reaches. That is within `tolerance`, or as near as single elements allow.
    /// `patterns` is indexed as [point][element].
    void reach(std::vector<cdouble>& points, double tolerance, cfloat* patterns);

    /// Moves the closest points apart by changing one element at a time, and returns their least
    /// distance. It is for a surface with too few elements to reach its targets closely.
    double spread(std::vector<cdouble>& points, cfloat* patterns) const;

private:
    placement fit_about(cdouble centre, const outlined_shape& shape) const;
    void order_elements();
    void replace_repeats(std::vector<cdouble>& points, cfloat* patterns) const;
    const std::vector<cfloat>& states() const { return d_search.states; }

    simd::pattern_search d_search;
    const std::vector<uint32_t> d_shuffled; ///< The order of elements whose gains are equal.
    cfloat d_mean_state;
    cdouble d_state_axis; ///< The direction from one to the other of the two farthest states.
    std::vector<simd::turned_state> d_turned_states;

    std::vector<cfloat> d_gains; ///< The cascade, scaled and turned.
    cdouble d_shared;            ///< The sum of the gains times the mean state.
    simd::per_direction d_extents;
    double d_radius;
    bool d_is_symmetric;
    std::vector<float> d_ranks;
    std::vector<cfloat> d_starts, d_misses;
};

} // namespace gr::ris
