// Designs constellations for a surface whose elements have continuous phase.
//
// Co-phasing all elements gives the outermost points. The elements cannot reduce their amplitude,
// so the inner points are made by outphasing. The surface is split into two halves of equal gain,
// and their phases are rotated to opposite sides of the wanted point's phase.
#include "schemes/qam/design.h"

#include "channel/phasor.h"
#include "simd/products.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

class phase_design : public point_design
{
public:
    phase_design(size_t elements, std::vector<point_shape> shapes)
        : d_shapes(std::move(shapes)), d_gains(elements), d_points(d_shapes[0].points),
          d_book(codebook_of_factors(elements, {d_points.begin(), d_points.end()}))
    {
        if (d_shapes[0].has_constant_magnitude())
            return;
        d_book.groups = 2;
        d_book.settings.resize(2 * d_points.size());
        std::iota(d_book.settings.begin(), d_book.settings.end(), 0);
        d_book.setting_layers.resize(d_book.settings.size());
        d_book.setting_factors.resize(d_book.settings.size());
    }

    const codebook& design(const channel_state& state) override
    {
        simd::cophase(state.cascade.data(), d_book.elements(), phase_of(state.direct[0]),
                      d_book.layers.data());
        if (d_book.groups == 2)
            turn_halves(split(state.cascade));
        return d_book;
    }

private:
    /// Fills group 0 with elements up to half of the total gain, and puts the rest into group 1.
    /// Returns group 0's share of the gain.
    double split(const std::vector<cfloat>& cascade)
    {
        double total = 0, first = 0;
        for (size_t n = 0; n < cascade.size(); n++)
            total += d_gains[n] = std::sqrt(std::norm(cdouble(cascade[n])));
        if (!std::isnormal(total)) {
            std::fill(d_gains.begin(), d_gains.end(), 1);
            total = d_gains.size();
        }
        // Without the 1e-9 margin, rounding could split a surface of equal gains into unequal
        // halves.
        const double half = total * (0.5 + 1e-9);
        for (size_t n = 0; n < cascade.size(); n++) {
            const bool fits = first + d_gains[n] <= half;
            d_book.element_groups[n] = !fits;
            first += fits ? d_gains[n] : 0;
        }
        return first / total;
    }

    /// Writes the constellation to `points`, and returns its minimum distance. Magnitudes below
    /// `hole` cannot be produced. If any point lies that close to the origin, the inner points are
    /// moved outwards.
    static double place(const point_shape& shape, double hole, std::vector<cdouble>& points)
    {
        points = shape.points;
        if (hole <= shape.inner_radius || shape.has_constant_magnitude())
            return shape.spacing;
        const double squeeze = (1 - hole) / (1 - shape.inner_radius);
        for (size_t k = 0; k < points.size(); k++)
            points[k] *= (1 - (1 - shape.radii[k]) * squeeze) / shape.radii[k];
        return closest_pair(points).distance;
    }

    void turn_halves(double share)
    {
        // Two groups of unequal gain cannot cancel, so no point within `hole` of the origin can be
        // reached.
        const double hole = 1 - 2 * share;
        double widest = -1;
        for (const auto& shape : d_shapes)
            if (shape.spacing > widest)
                if (const double spacing = place(shape, hole, d_tried); spacing > widest) {
                    widest = spacing;
                    d_points.swap(d_tried);
                }
        for (size_t k = 0; k < d_points.size(); k++) {
            // The two halves' phasors must add up to the point, so the three form a triangle with
            // known side lengths. `along` and `across` are the first half's components parallel and
            // perpendicular to the point.
            const double radius = std::sqrt(std::norm(d_points[k])),
                         along = (radius - hole / radius) / 2,
                         across = std::sqrt(std::max(share * share - along * along, 0.0));
            const cdouble first = cdouble(along, across) * d_points[k] / radius;
            d_book.setting_factors[2 * k] = phase_of(first);
            d_book.setting_factors[2 * k + 1] = phase_of(d_points[k] - first);
        }
    }

    const std::vector<point_shape> d_shapes;
    std::vector<double> d_gains;
    std::vector<cdouble> d_points, d_tried;
    codebook d_book;
};

} // namespace

codebook codebook_of_factors(size_t elements, std::vector<cfloat> factors)
{
    codebook book = codebook_of_patterns(std::vector<cfloat>(elements, 1), elements);
    book.setting_layers.assign(factors.size(), 0);
    book.settings.resize(factors.size());
    std::iota(book.settings.begin(), book.settings.end(), 0);
    book.setting_factors = std::move(factors);
    book.probe_every_path(1);
    return book;
}

std::unique_ptr<point_design> design_from_phases(size_t elements, std::vector<point_shape> shapes)
{
    return std::make_unique<phase_design>(elements, std::move(shapes));
}

} // namespace gr::ris
