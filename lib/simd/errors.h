#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// The errors of one frame.
struct frame_errors {
    uint32_t bits = 0;
    /// Errors in the index bits, which are the leading bits of each label.
    uint32_t index_bits = 0;
    uint32_t symbols = 0;
};

/// Compares two arrays of labels, and adds their differences to `total`. All but the last
/// `trailing_bits` bits of a label are index bits.
void count_errors(const uint32_t* sent, const uint32_t* decided, size_t count, int trailing_bits,
                  frame_errors& total);

} // namespace gr::ris::simd
