#include "simd/line.h"

#include <algorithm>
#include <numeric>

namespace gr::ris::simd {

std::optional<line> line::through(const std::vector<cfloat>& points)
{
    const size_t count = points.size();
    if (count < 4 || count > max_lanes)
        return std::nullopt;
    cfloat span = 0;
    for (const cfloat point : points)
        if (std::norm(point - points[0]) > std::norm(span))
            span = point - points[0];
    const cfloat turn = std::conj(span) / std::sqrt(std::norm(span));
    const float height = (points[0] * turn).imag();

    // Rounding leaves the points about 2e-7 off their line.
    constexpr float straightness = 2e-6f;
    float positions[max_lanes];
    for (size_t label = 0; label < count; label++) {
        const cfloat turned = points[label] * turn;
        if (!(std::abs(turned.imag() - height) < straightness))
            return std::nullopt;
        positions[label] = turned.real();
    }

    line found{turn, height};
    auto* labels = found.labels;
    std::iota(labels, labels + count, 0);
    std::sort(labels, labels + count, [&](auto a, auto b) { return positions[a] < positions[b]; });
    found.lows[0] = positions[labels[0]] - reach;
    found.highs[count - 1] = positions[labels[count - 1]] + reach;
    for (size_t k = 1; k < count; k++) {
        const float left = positions[labels[k - 1]], right = positions[labels[k]];
        // The points may be slightly off the line, which tilts the true decision boundary by up to
        // 2 * straightness / gap radians. `margin` covers that tilt, plus rounding error.
        const float gap = right - left, margin = straightness * (4 * reach / gap + 2);
        if (!(margin < gap / 100))
            return std::nullopt;
        found.highs[k - 1] = (left + right) / 2 - margin;
        found.lows[k] = (left + right) / 2 + margin;
    }
    return found;
}

} // namespace gr::ris::simd
