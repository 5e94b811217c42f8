#pragma once

#include "simd/types.h"

#include <vector>

namespace gr::ris {

/// A constellation, normalised so that its outermost points have magnitude 1.
struct point_shape {
    /// `unscaled` holds the points at any scale, indexed by label.
    explicit point_shape(std::vector<cdouble> unscaled);

    bool has_constant_magnitude() const { return inner_radius > 1 - 1e-9; }

    std::vector<cdouble> points; ///< Indexed by label.
    std::vector<double> radii;   ///< The magnitude of each point.
    double inner_radius;
    double spacing; ///< The least distance between two points.
};

struct point_pair {
    size_t first, second;
    double distance;
};

/// Returns the two points that are closest together. There must be at least two.
point_pair closest_pair(const std::vector<cdouble>& points);

} // namespace gr::ris
