// Element-wise arithmetic on complex arrays.
#pragma once

#include "simd/types.h"

#include <vector>

namespace gr::ris::simd {

/// out = a b
void multiply(const cfloat* a, const cfloat* b, size_t count, cfloat* out);

/// sum += a b
void multiply_add(const cfloat* a, const cfloat* b, size_t count, cfloat* sum);

/// sum += factor values
void scale_add(const cfloat* values, cfloat factor, size_t count, cfloat* sum);

/// The unit factors that turn each value to the phase of `axis`, which has magnitude 1.
/// A value of zero counts as having phase 0.
void cophase(const cfloat* values, size_t count, cfloat axis, cfloat* factors);

/// The one of `states` that takes each value furthest along `axis`. The earlier wins a tie.
void best_states(const cfloat* values, size_t count, cfloat axis, const std::vector<cfloat>& states,
                 cfloat* factors);

/// Negates the values that lie below the real axis, and then writes the negatives of all.
void make_antipodal(cfloat* values, size_t count, cfloat* negatives);

/// out = values factors, where `factors` fills whole vectors.
void scale_each(const cfloat* values, const float* factors, size_t count, cfloat* out);

/// out = table[indices & mask]
void look_up(const cfloat* table, size_t size, const uint32_t* indices, uint32_t mask, size_t count,
             cfloat* out);

/// sum += table[indices] b
void multiply_add_from(const cfloat* table, size_t size, const uint32_t* indices, const cfloat* b,
                       size_t count, cfloat* sum);

} // namespace gr::ris::simd
