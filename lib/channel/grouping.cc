#include "channel/grouping.h"

#include <algorithm>
#include <optional>

namespace gr::ris {
namespace {

/// A horizontal band of whole rows, which is cut into `groups` rectangles side by side.
struct band {
    uint64_t first_group, groups, first_row, rows;
};

/// Returns band `n` of `bands`. The groups are shared evenly between the bands, and each band gets
/// rows in proportion to its groups.
band nth_band(const surface& surface, uint64_t count, uint64_t bands, uint64_t n)
{
    const uint64_t first = n * count / bands, next = (n + 1) * count / bands;
    const auto row = [&](uint64_t group) { return (surface.rows() * group + count - 1) / count; };
    return {first, next - first, row(first), row(next) - row(first)};
}

/// The cost of a layout, where lower is better. The first value is the difference in size between
/// the largest and the smallest group. The second breaks ties, and is the sum of all groups' widths
/// and heights.
using unevenness = std::pair<uint64_t, uint64_t>;

std::optional<unevenness> layout_cost(const surface& surface, size_t count, size_t bands)
{
    const size_t columns = surface.columns();
    uint64_t smallest = surface.elements(), largest = 0, outline = 0;
    for (size_t n = 0; n < bands; n++) {
        const auto band = nth_band(surface, count, bands, n);
        if (band.rows == 0 || band.groups > columns)
            return std::nullopt;
        smallest = std::min(smallest, band.rows * (columns / band.groups));
        largest = std::max(largest, band.rows * ((columns + band.groups - 1) / band.groups));
        outline += columns + band.rows * band.groups;
    }
    return unevenness{largest - smallest, outline};
}

} // namespace

std::vector<uint32_t> rectangular_groups(const surface& surface, size_t count)
{
    // This number of bands always gives a valid layout.
    size_t bands = std::min(count, surface.rows());
    auto best = layout_cost(surface, count, bands);
    for (size_t fewer = bands - 1; fewer > 0; fewer--)
        if (const auto cost = layout_cost(surface, count, fewer); cost && cost <= best) {
            best = cost;
            bands = fewer;
        }

    std::vector<uint32_t> groups;
    for (size_t n = 0; n < bands; n++) {
        const auto band = nth_band(surface, count, bands, n);
        for (size_t row = 0; row < band.rows; row++)
            for (size_t column = 0; column < surface.columns(); column++)
                groups.push_back(band.first_group + column * band.groups / surface.columns());
    }
    return groups;
}

} // namespace gr::ris
