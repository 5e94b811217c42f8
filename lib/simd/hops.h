// The product of two hops, its gradient, and the reflections between coupled elements. Also
// arithmetic on the real vectors that the optimizer adjusts.
#pragma once

#include "simd/types.h"

#include <boost/align/aligned_allocator.hpp>

#include <vector>

namespace gr::ris::simd {

/// No SIMD vector in it straddles two cache lines.
using aligned_floats = std::vector<float, boost::alignment::aligned_allocator<float, 64>>;

/// Returns the least multiple of `max_lanes` that is at least `count`.
inline size_t padded(size_t count)
{
    return (count + max_lanes - 1) / max_lanes * max_lanes;
}

/// Rows of complex values. Each row has all its real parts and then all its imaginary parts, both
/// padded with zeros.
class split_rows
{
public:
    split_rows(size_t rows, size_t columns)
        : d_length(padded(columns)), d_parts(2 * rows * d_length)
    {
    }

    /// Returns the length of a row, with its padding.
    size_t length() const { return d_length; }
    size_t rows() const { return d_parts.size() / std::max<size_t>(2 * d_length, 1); }
    const float* row(size_t k) const { return d_parts.data() + 2 * k * d_length; }
    float* row(size_t k) { return d_parts.data() + 2 * k * d_length; }
    cfloat at(size_t k, size_t n) const { return {row(k)[n], row(k)[d_length + n]}; }
    void clear() { std::fill(d_parts.begin(), d_parts.end(), 0); }

    void set(size_t k, size_t n, cfloat value)
    {
        row(k)[n] = value.real();
        row(k)[d_length + n] = value.imag();
    }

private:
    size_t d_length;
    aligned_floats d_parts;
};

/// The hops H and G, each with one row for each antenna. If only the cascades are known, H has the
/// rows of each receiver in turn, and G is all ones.
struct split_hops {
    size_t receivers, transmitters;
    split_rows incident, reflected;

    size_t incident_row(size_t receiver, size_t transmitter) const
    {
        return (incident.rows() > transmitters ? receiver * transmitters : 0) + transmitter;
    }
};

/// Writes G diag(pattern) H, indexed as [receiver][transmitter]. `pattern` has one row.
void join_hops(const split_hops& hops, const split_rows& pattern, cdouble* gains);

/// Takes a function's gradient with respect to the result of `join_hops`, and adds its gradient
/// with respect to the pattern to `sum`.
void add_pattern_gradient(const split_hops& hops, const cfloat* gradient, split_rows& sum);

/// Replaces each row h of all `waves` with the solution a of a = h + S diag(pattern) a. That is
/// what arrives at the elements after all reflections. S is the symmetric `coupling`, and it must
/// not amplify.
void add_bounces(const split_rows& coupling, const split_rows& pattern,
                 const std::vector<split_rows*>& waves);

/// `ellipses` has three rows: each centre c, and the semi-axes u and v. This writes c + u
/// cos(angle) + v sin(angle) to `points`, and its derivative to `tangents`.
void trace_ellipses(const split_rows& ellipses, const float* angles, split_rows& points,
                    split_rows& tangents);

/// Writes the real part of conj(a) * b, for the first row of each.
void project(const split_rows& a, const split_rows& b, float* out);

/// Returns the sum of a[i] * b[i]. The size must be a multiple of `max_lanes`.
float inner_product(const aligned_floats& a, const aligned_floats& b);

/// Computes out[i] = a[i] + factor * b[i]. The size must be a multiple of `max_lanes`.
void add_scaled(const aligned_floats& a, float factor, const aligned_floats& b,
                aligned_floats& out);

} // namespace gr::ris::simd
