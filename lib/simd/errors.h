#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

struct bit_errors {
    uint32_t all = 0;
    uint32_t leading = 0;
};

/// Counts the bits in which two arrays of labels differ, and adds them to `total.all`. Errors
/// outside a label's last `trailing_bits` bits are also added to `total.leading`.
void count_errors(const uint32_t* sent, const uint32_t* decided, size_t count, int trailing_bits,
                  bit_errors& total);

} // namespace gr::ris::simd
