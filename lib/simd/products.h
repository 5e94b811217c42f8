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

/// out = |values - from|, for values of the order of 1.
void distances(const cfloat* values, size_t count, cfloat from, float* out);

} // namespace gr::ris::simd
