// Element-wise arithmetic on complex arrays.
#pragma once

#include "simd/types.h"

#include <vector>

namespace gr::ris::simd {

/// Computes out[i] = a[i] * b[i].
void multiply(const cfloat* a, const cfloat* b, size_t count, cfloat* out);

/// Computes sum[i] += a[i] * b[i].
void multiply_add(const cfloat* a, const cfloat* b, size_t count, cfloat* sum);

/// Computes sum[i] += factor * values[i].
void scale_add(const cfloat* values, cfloat factor, size_t count, cfloat* sum);

/// Returns the sum of a[i] * b[i].
cdouble dot(const cfloat* a, const cfloat* b, size_t count);

/// Writes the unit phasors that rotate each value to the phase of the unit phasor `axis`. A value
/// of zero counts as having phase 0.
void cophase(const cfloat* values, size_t count, cfloat axis, cfloat* factors);

/// For each value, writes the state that maximises the projection of value * state on `axis`. The
/// earlier state wins a tie.
void best_states(const cfloat* values, size_t count, cfloat axis, const std::vector<cfloat>& states,
                 cfloat* factors);

/// Moves each value into the upper half-plane, by negating it if necessary, and writes the negative
/// of each result to `negatives`.
void make_antipodal(cfloat* values, size_t count, cfloat* negatives);

/// Computes out[i] = values[i] * factors[i]. `factors` must be padded to a whole number of SIMD
/// vectors.
void scale_each(const cfloat* values, const float* factors, size_t count, cfloat* out);

/// Computes out[i] = table[indices[i] & mask].
void look_up(const cfloat* table, size_t size, const uint32_t* indices, uint32_t mask, size_t count,
             cfloat* out);

/// Computes sum[i] += table[indices[i]] * b[i].
void multiply_add_from(const cfloat* table, size_t size, const uint32_t* indices, const cfloat* b,
                       size_t count, cfloat* sum);

} // namespace gr::ris::simd
