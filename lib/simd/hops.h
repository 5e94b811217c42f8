// SIMD kernels for the optimizer. They compute the channel via the surface, its gradient with
// respect to the pattern, and the repeated reflections between coupled elements. The last two
// functions are plain arithmetic on real vectors.
#pragma once

#include "simd/types.h"

#include <boost/align/aligned_allocator.hpp>

#include <vector>

namespace gr::ris::simd {

/// An array of floats, aligned so that no SIMD vector straddles two cache lines.
using aligned_floats = std::vector<float, boost::alignment::aligned_allocator<float, 64>>;

/// Returns the least multiple of `max_lanes` that is at least `count`.
inline size_t padded(size_t count)
{
    return (count + max_lanes - 1) / max_lanes * max_lanes;
}

/// A complex matrix in which each row stores all its real parts, followed by all its imaginary
/// parts. Both halves are padded with zeros to whole SIMD vectors.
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

/// The gains of the incident hop H (transmitters to surface) and the reflected hop G (surface to
/// receivers), each with one row per antenna. If only the products of the two hops are known,
/// `incident` holds those products, indexed as [receiver][transmitter], and G is all ones.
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

/// Applies the chain rule to `join_hops`. `gradient` is an objective's gradient with respect to the
/// gains. The objective's gradient with respect to the pattern is added to `sum`.
void add_pattern_gradient(const split_hops& hops, const cfloat* gradient, split_rows& sum);

/// Adds the repeated reflections between elements to the incident `waves`. Each row h is replaced
/// with the solution a of a = h + S diag(pattern) a, which is the total wave that arrives at the
/// elements. S is the `coupling` matrix, and must be symmetric and passive.
void add_bounces(const split_rows& coupling, const split_rows& pattern,
                 const std::vector<split_rows*>& waves);

/// Evaluates one ellipse in the complex plane for each column. The three rows of `ellipses` hold
/// the centres c and the semi-axes u and v. The point c + u cos(angle) + v sin(angle) is written to
/// `points`, and its derivative with respect to the angle is written to `tangents`.
void trace_ellipses(const split_rows& ellipses, const float* angles, split_rows& points,
                    split_rows& tangents);

/// Computes out[n] = Re(conj(a[n]) * b[n]), using the first row of `a` and of `b`.
void project(const split_rows& a, const split_rows& b, float* out);

/// Returns the sum of a[i] * b[i]. The size must be a multiple of `max_lanes`.
float inner_product(const aligned_floats& a, const aligned_floats& b);

/// Computes out[i] = a[i] + factor * b[i]. The size must be a multiple of `max_lanes`.
void add_scaled(const aligned_floats& a, float factor, const aligned_floats& b,
                aligned_floats& out);

} // namespace gr::ris::simd
