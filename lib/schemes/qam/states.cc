// Designs constellations for a surface whose elements have a few discrete states. A constellation
// is scaled and rotated to fill the region of points that the surface can produce. A pattern is
// then found for each of its points.
#include "schemes/qam/design.h"

#include "schemes/qam/region.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// The allowed error of each point, as a fraction of the constellation's planned minimum distance.
constexpr double tolerance = 0.01;
/// If the achieved minimum distance is below this fraction of the planned one, `region::spread`
/// moves the closest points apart.
constexpr double crowded = 0.7;
/// PAM is used instead if the best constellation's radius would be less than this fraction of the
/// region's radius.
constexpr double smallest_shape = 0.05;

class state_design : public point_design
{
public:
    state_design(size_t elements, std::vector<cfloat> states,
                 const std::vector<point_shape>& shapes, const point_shape& line)
        : d_shapes(shapes.begin(), shapes.end()), d_line(line),
          d_region(elements, std::move(states)), d_points(line.points.size()),
          d_patterns(d_points.size() * elements), d_book(codebook_of_patterns(d_patterns, elements))
    {
        d_book.probe_every_path(1);
    }

    const codebook& design(const channel_state& state) override
    {
        d_region.set_cascade(state.cascade);
        d_plans.clear();
        for (const auto& shape : d_shapes)
            d_plans.push_back(plan_for(shape));
        std::stable_sort(d_plans.begin(), d_plans.end(), [](const auto& one, const auto& other) {
            return one.spacing > other.spacing;
        });
        if (std::abs(d_plans[0].place.factor) < smallest_shape * d_region.radius())
            d_plans = {plan_for(d_line)};

        // A surface with few elements may miss the targets, so a shape with a smaller planned
        // spacing can turn out better.
        double widest = -1;
        for (const auto& plan : d_plans)
            if (plan.spacing * (1 - 2 * tolerance) > widest)
                if (const double spacing = make_patterns(plan); spacing > widest) {
                    widest = spacing;
                    d_book.layers.swap(d_patterns);
                }
        return d_book;
    }

private:
    struct shape_plan {
        const point_shape* shape;
        placement place;
        double spacing;
    };

    shape_plan plan_for(const outlined_shape& shape) const
    {
        const placement place = d_region.fit(shape);
        return {&shape, place, shape.spacing * std::abs(place.factor)};
    }

    /// Fills `d_patterns`, and returns the least distance between their points.
    double make_patterns(const shape_plan& plan)
    {
        for (size_t k = 0; k < d_points.size(); k++)
            d_points[k] = plan.place.centre + plan.place.factor * plan.shape->points[k];
        d_region.reach(d_points, tolerance * plan.spacing, d_patterns.data());
        const double spacing = closest_pair(d_points).distance;
        return spacing < crowded * plan.spacing ? d_region.spread(d_points, d_patterns.data())
                                                : spacing;
    }

    const std::vector<outlined_shape> d_shapes;
    const outlined_shape d_line;
    region d_region;
    std::vector<shape_plan> d_plans;
    std::vector<cdouble> d_points;
    std::vector<cfloat> d_patterns;
    codebook d_book;
};

} // namespace

std::unique_ptr<point_design> design_from_states(size_t elements, std::vector<cfloat> states,
                                                 const std::vector<point_shape>& shapes,
                                                 const point_shape& line)
{
    return std::make_unique<state_design>(elements, std::move(states), shapes, line);
}

} // namespace gr::ris
