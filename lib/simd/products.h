// Element-wise arithmetic on complex arrays.
#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// out = a b
void multiply(const cfloat* a, const cfloat* b, size_t count, cfloat* out);

/// sum += a b
void multiply_add(const cfloat* a, const cfloat* b, size_t count, cfloat* sum);

/// The unit factors that turn each value to the phase of `axis`, which has magnitude 1.
/// A value of zero counts as having phase 0.
void cophase(const cfloat* values, size_t count, cfloat axis, cfloat* factors);

} // namespace gr::ris::simd
