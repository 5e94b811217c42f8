#include "schemes/qam/shape.h"

#include <algorithm>

namespace gr::ris {

point_shape::point_shape(std::vector<cdouble> unscaled) : points(std::move(unscaled))
{
    double outer_radius = 0;
    for (const cdouble point : points)
        outer_radius = std::max(outer_radius, std::abs(point));
    for (cdouble& point : points)
        radii.push_back(std::abs(point /= outer_radius));
    inner_radius = *std::min_element(radii.begin(), radii.end());
    spacing = closest_pair(points).distance;
}

point_pair closest_pair(const std::vector<cdouble>& points)
{
    point_pair closest{0, 1, HUGE_VAL};
    for (size_t second = 1; second < points.size(); second++)
        for (size_t first = 0; first < second; first++)
            if (const double squared = std::norm(points[first] - points[second]);
                squared < closest.distance)
                closest = {first, second, squared};
    closest.distance = std::sqrt(closest.distance);
    return closest;
}

} // namespace gr::ris
