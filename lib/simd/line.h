#pragma once

#include "simd/types.h"

#include <optional>
#include <vector>

namespace gr::ris::simd {

/// Describes a few points that lie on one straight line, as QRM's do on an ideal surface. A
/// sample's nearest point then follows from its position along the line, as in PAM.
///
/// Rounding may decide a sample that is next to a boundary, or far from the points. The intervals
/// leave such samples out, so that a full search can give them the same label as ever.
struct line {
    /// Returns nothing unless there are 4 to `max_lanes` points, and they lie on a line. Their
    /// magnitudes must be near 1 at most.
    static std::optional<line> through(const std::vector<cfloat>& points);

    /// A sample may lie this far from the line, or beyond its ends.
    static constexpr float reach = 1;

    /// Multiplying by this unit phasor turns the line parallel to the real axis.
    cfloat turn;
    float height; ///< The imaginary part of the turned line.
    /// The turned points from left to right. Point k is the nearest for real parts between
    /// `lows[k]` and `highs[k]`.
    float lows[max_lanes] = {}, highs[max_lanes] = {};
    uint32_t labels[max_lanes] = {};
};

} // namespace gr::ris::simd
