#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// Unpacks labels of at most 8 bits into one bit per byte, with the most significant bit first. It
/// returns how many labels it handled, and leaves the last few to the caller.
size_t unpack_short_labels(const uint32_t* labels, size_t count, size_t width, uint8_t* bits);

} // namespace gr::ris::simd
