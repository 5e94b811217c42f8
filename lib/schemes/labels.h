// Conversion between bits and labels. A label is a symbol's bits as one integer, with the first bit
// most significant.
#pragma once

#include "simd/types.h"

namespace gr::ris {

constexpr uint32_t gray(uint32_t k)
{
    return k ^ (k >> 1);
}

/// Packs `width` unpacked bits into each of `count` labels. It throws if a byte is neither 0 nor 1.
void pack_labels(const uint8_t* bits, size_t count, size_t width, uint32_t* labels);

void unpack_labels(const uint32_t* labels, size_t count, size_t width, uint8_t* bits);

} // namespace gr::ris
