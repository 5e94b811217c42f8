#pragma once

#include "channel/fading.h"
#include "channel/geometry.h"
#include "checks.h"

#include <algorithm>

namespace gr::ris {

/// Generates spatially correlated scattering as a sum of random plane waves across the surface. The
/// cost is linear in the number of elements, whereas a correlation matrix would make it quadratic.
class plane_waves
{
public:
    plane_waves(const surface& surface, const scene& scene)
        : d_rows(surface.rows()), d_columns(surface.columns()),
          d_count(checked_count("scatterers", scene.scatterers, 1, 4096))
    {
        for (size_t axis = 0; axis < 2; axis++)
            d_steps[axis] =
                2 * M_PI * (*surface.pitch())[axis] * *surface.frequency() / speed_of_light;
        if (scene.angular_spread_deg)
            d_spread =
                checked_number("angular_spread_deg", *scene.angular_spread_deg, 0, 30) * M_PI / 180;
    }

    /// Writes one scattered gain per element, with a mean power of 1. `towards` is the unit vector
    /// to the antenna, in the surface's (front, right, down) coordinates.
    void draw(const scattering& scatter, simd::random_stream stream, vector3 towards,
              cfloat* field) const
    {
        const size_t waves_per_term = (d_count + scatter.size - 1) / scatter.size;
        std::vector<cfloat> random(3 * waves_per_term), row(d_columns);
        std::fill_n(field, d_rows * d_columns, 0);
        for (size_t term = 0; term < scatter.size; term++) {
            stream.frame = scatter.terms[term].draw;
            simd::gaussians(stream, 0, random.size(), 0, 1, random.data());
            for (const cfloat* wave = random.data(); wave != random.data() + random.size();
                 wave += 3) {
                vector3 from = vector3{wave[1].real(), wave[1].imag(), wave[2].real()} * M_SQRT2;
                from = (d_spread ? towards + from * *d_spread : from).unit();
                add(cdouble(wave[0] * scatter.terms[term].weight) / std::sqrt(waves_per_term), from,
                    row, field);
            }
        }
    }

private:
    void add(cdouble amplitude, vector3 from, std::vector<cfloat>& row, cfloat* field) const
    {
        const cdouble across = std::polar(1., d_steps[0] * from.y),
                      down = std::polar(1., d_steps[1] * from.z);
        cdouble phase = 1;
        for (size_t column = 0; column < d_columns; column++, phase *= across)
            row[column] = cfloat(phase);
        for (size_t r = 0; r < d_rows; r++, amplitude *= down)
            simd::scale_add(row.data(), cfloat(amplitude), d_columns, field + r * d_columns);
    }

    size_t d_rows, d_columns, d_count;
    double d_steps[2]; ///< Horizontal and vertical pitch times the wavenumber, in radians.
    std::optional<double> d_spread;
};

} // namespace gr::ris
