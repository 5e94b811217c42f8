#include "schemes/labels.h"

#include "checks.h"
#include "simd/bits.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::ris {
namespace {

constexpr auto bits_of_byte = [] {
    std::array<std::array<uint8_t, 8>, 256> table{};
    for (size_t byte = 0; byte < 256; byte++)
        for (size_t bit = 0; bit < 8; bit++)
            table[byte][bit] = byte >> (7 - bit) & 1;
    return table;
}();

} // namespace

void pack_labels(const uint8_t* bits, size_t count, size_t width, uint32_t* labels)
{
    uint8_t largest = 0;
    for (size_t i = 0; i < count * width; i++)
        largest = std::max(largest, bits[i]);
    if (largest > 1)
        refuse("bits must be unpacked, one 0 or 1 a byte, but one is ", int(largest),
               ": unpack bytes first, with Unpack K Bits or numpy.unpackbits");

    std::fill_n(labels, count, 0);
    for (size_t bit = 0; bit < width; bit++)
        for (size_t i = 0; i < count; i++)
            labels[i] = labels[i] << 1 | bits[i * width + bit];
}

void unpack_labels(const uint32_t* labels, size_t count, size_t width, uint8_t* bits)
{
    const size_t done = width <= 8 ? simd::unpack_short_labels(labels, count, width, bits) : 0;
    // Other labels are written eight bits at a time, and later labels overwrite the excess. The
    // last few labels are written bit by bit, so as not to overrun the output.
    const size_t fast_count = std::max(done, count - std::min(count, (7 + width - 1) / width));
    for (size_t i = done; i < fast_count; i++)
        for (size_t bit = 0; bit < width; bit += 8)
            std::memcpy(bits + i * width + bit,
                        bits_of_byte[labels[i] << (32 - width + bit) >> 24].data(), 8);
    for (size_t i = fast_count; i < count; i++)
        for (size_t bit = 0; bit < width; bit++)
            bits[i * width + bit] = labels[i] >> (width - 1 - bit) & 1;
}

} // namespace gr::ris
