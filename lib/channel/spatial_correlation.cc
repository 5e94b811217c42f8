#include "channel/spatial_correlation.h"

#include "channel/geometry.h"
#include "checks.h"
#include "simd/products.h"

namespace gr::ris {
namespace {

constexpr size_t most_correlated_elements = 4096;
/// The correlation matrix of closely spaced elements is singular. Making this fraction of the power
/// uncorrelated keeps the matrix positive definite.
constexpr double independent_share = 1e-6;

/// Returns the horizontal and the vertical pitch times the wavenumber.
std::array<double, 2> pitch_in_radians(const surface& surface)
{
    if (!surface.pitch())
        return {M_PI, M_PI};
    if (!surface.frequency())
        refuse("`spatial_correlation` needs the `frequency`, to give the `pitch` in wavelengths");
    const double wavenumber = 2 * M_PI * *surface.frequency() / speed_of_light;
    return {(*surface.pitch())[0] * wavenumber, (*surface.pitch())[1] * wavenumber};
}

} // namespace

spatial_correlation::spatial_correlation(const surface& surface)
{
    const size_t count = surface.elements(), width = surface.columns();
    if (count > most_correlated_elements)
        refuse("`spatial_correlation` allows at most ", most_correlated_elements,
               " elements, but the surface has ", count);
    const auto [across, down] = pitch_in_radians(surface);

    std::vector<std::vector<double>> columns;
    for (size_t m = 0; m < count; m++) {
        std::vector<double> column(count - m, 1);
        for (size_t n = m + 1; n < count; n++) {
            const double phase = std::hypot(across * (double(n % width) - double(m % width)),
                                            down * double(n / width - m / width));
            column[n - m] = (1 - independent_share) * std::sin(phase) / phase;
        }
        for (size_t k = 0; k < m; k++) {
            const double *earlier = &columns[k][m - k], weight = earlier[0];
            for (size_t n = 0; n < column.size(); n++)
                column[n] -= weight * earlier[n];
        }
        const double diagonal = std::sqrt(column[0]);
        for (double& value : column)
            value /= diagonal;
        d_columns.emplace_back(column.begin(), column.end());
        columns.push_back(std::move(column));
    }
}

void spatial_correlation::apply(cfloat* gains) const
{
    // Multiply by the Cholesky factor in place. Column m changes only gains m and later, so working
    // backwards reads each input before it is overwritten.
    for (size_t m = d_columns.size(); m-- > 0;)
        simd::scale_add(d_columns[m].data(), std::exchange(gains[m], 0), d_columns[m].size(),
                        gains + m);
}

} // namespace gr::ris
