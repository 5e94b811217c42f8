#pragma once

#include "simd/types.h"

#include <optional>
#include <vector>

namespace gr::ris::simd {

/// Describes a few points that lie on one straight line, as QRM's do on an ideal surface. A
/// sample's nearest point then follows from its position along the line, as in PAM.
///
/// If a sample is very close to a decision boundary, or far from all points, rounding error could
/// change the decision. The decision intervals exclude such samples, and the caller detects them
/// with a full search. The labels therefore always equal those of a full search.
struct line {
    /// Fits a line through the points. It returns nothing unless there are 4 to `max_lanes` points
    /// and they are collinear. The points must be scaled so that their largest magnitude is about
    /// 1.
    static std::optional<line> through(const std::vector<cfloat>& points);

    /// The decision intervals apply only to samples within this distance of the line, and at most
    /// this far beyond its ends.
    static constexpr float reach = 1;

    /// Multiplying the points by this unit phasor rotates their line parallel to the real axis.
    cfloat turn;
    float height; ///< The imaginary part of the rotated points.
    /// The decision intervals, from left to right. A rotated sample whose real part is between
    /// `lows[k]` and `highs[k]` gets the label `labels[k]`.
    float lows[max_lanes] = {}, highs[max_lanes] = {};
    uint32_t labels[max_lanes] = {};
};

} // namespace gr::ris::simd
