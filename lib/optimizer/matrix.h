// Arithmetic on small dense matrices, whose dimensions are about the number of antennas.
#pragma once

#include "simd/types.h"

#include <vector>

namespace gr::ris {

struct matrix {
    matrix(size_t rows, size_t columns) : rows(rows), columns(columns), values(rows * columns) {}

    cdouble* operator[](size_t row) { return values.data() + row * columns; }
    const cdouble* operator[](size_t row) const { return values.data() + row * columns; }

    size_t rows, columns;
    std::vector<cdouble> values;
};

/// Returns the sum of a[i] * conj(b[i]).
inline cdouble correlation(const cdouble* a, const cdouble* b, size_t count)
{
    cdouble sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * std::conj(b[i]);
    return sum;
}

inline double energy_of(const cdouble* values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i].real() * values[i].real() + values[i].imag() * values[i].imag();
    return sum;
}

/// Computes sum[i] += factor * values[i].
inline void add_multiple(cdouble factor, const cdouble* values, size_t count, cdouble* sum)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += factor * values[i];
}

inline matrix operator*(const matrix& a, const matrix& b)
{
    matrix product(a.rows, b.columns);
    for (size_t i = 0; i < a.rows; i++)
        for (size_t k = 0; k < a.columns; k++)
            add_multiple(a[i][k], b[k], b.columns, product[i]);
    return product;
}

inline void operator+=(matrix& sum, const matrix& other)
{
    add_multiple(1, other[0], sum.values.size(), sum[0]);
}

inline matrix transposed(const matrix& a)
{
    matrix other(a.columns, a.rows);
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.columns; j++)
            other[j][i] = a[i][j];
    return other;
}

inline matrix scaled(matrix a, double factor)
{
    for (cdouble& each : a.values)
        each *= factor;
    return a;
}

inline matrix plus_diagonal(matrix a, double value)
{
    for (size_t i = 0; i < a.rows; i++)
        a[i][i] += value;
    return a;
}

/// Takes the square block of `a` from index `first` up to `end`, which must be positive definite,
/// and writes the inverse of its Cholesky factor to the same block of `out`. Only the lower
/// triangles are read and written.
inline void invert_cholesky(const matrix& a, size_t first, size_t end, matrix& out)
{
    for (size_t i = first; i < end; i++) {
        cdouble* row = out[i];
        for (size_t j = i; j-- > first;)
            row[j] = correlation(a[i] + first, out[j] + first, j + 1 - first);
        const double whole = a[i][i].real(),
                     rest = std::max(whole - energy_of(row + first, i - first), 1e-16 * whole),
                     scale = 1 / std::sqrt(rest);
        for (size_t j = first; j < i; j++) {
            const cdouble factor = -scale * row[j];
            row[j] = 0;
            add_multiple(factor, out[j] + first, j + 1 - first, row + first);
        }
        row[i] = scale;
    }
}

} // namespace gr::ris
