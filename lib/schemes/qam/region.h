// The points that a surface with a few states can reach.
//
// Its patterns fill a convex region of the complex plane, densely if there are many elements. With
// two states the region is nearly a disc when the surface steers, and a line when it mirrors.
#pragma once

#include "schemes/qam/shape.h"
#include "simd/extents.h"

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

    /// Writes a pattern whose point is near `target`, and returns that point. The search ends once
    /// it is within `tolerance`, or no change of one element brings it closer.
    cdouble reach(cdouble target, double tolerance, cfloat* pattern);

    /// Moves the closest points apart by changing one element at a time, and returns their least
    /// distance. It is for a surface with too few elements to reach its targets closely.
    /// `patterns` is indexed as [point][element].
    double spread(std::vector<cdouble>& points, cfloat* patterns) const;

private:
    placement fit_about(cdouble centre, const outlined_shape& shape) const;
    const std::vector<uint64_t>& strongest_first();

    const std::vector<cfloat> d_states;
    cfloat d_mean_state;
    cdouble d_state_axis; ///< The direction from one to the other of the two farthest states.
    std::vector<simd::turned_state> d_turned_states;

    std::vector<cfloat> d_gains; ///< The cascade, scaled and turned.
    cdouble d_shared;            ///< The sum of the gains times the mean state.
    simd::per_direction d_extents;
    double d_radius;
    bool d_is_symmetric;
    std::vector<uint64_t> d_order; ///< It is empty until a search needs it.
};

} // namespace gr::ris
