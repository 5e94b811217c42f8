#include "simd/bits.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/bits.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// The number of labels in one SIMD vector, at one byte per label. Labels of `width` bits unpack
/// into `width` such vectors, at one byte per bit.
constexpr size_t batch = 16;

/// A lookup table for unpacking one batch. For each output bit, it holds the index of the source
/// label and a mask that selects the bit within that label.
struct spreading {
    uint8_t labels[8 * batch], masks[8 * batch];
};

constexpr auto spreadings = [] {
    std::array<spreading, 9> by_width{};
    for (size_t width = 1; width <= 8; width++)
        for (size_t bit = 0; bit < width * batch; bit++) {
            by_width[width].labels[bit] = bit / width;
            by_width[width].masks[bit] = 1 << (width - 1 - bit % width);
        }
    return by_width;
}();

size_t unpack_short_labels(const uint32_t* labels, size_t count, size_t width, uint8_t* bits)
{
    const hn::CappedTag<uint8_t, batch> d;
    if (hn::Lanes(d) < batch)
        return 0;
    const auto& spread = spreadings[width];
    const size_t whole = count - count % batch;
    for (size_t first = 0; first < whole; first += chunk_size) {
        const size_t chunk_length = std::min(chunk_size, whole - first);
        uint8_t bytes[chunk_size];
        std::copy_n(labels + first, chunk_length, bytes);
        for (size_t bit = 0; bit < width * batch; bit += batch) {
            const auto owners = hn::LoadU(d, spread.labels + bit);
            const auto masks = hn::LoadU(d, spread.masks + bit), one = hn::Set(d, 1);
            for (size_t i = 0; i < chunk_length; i += batch) {
                const auto owned = hn::TableLookupBytes(hn::LoadU(d, bytes + i), owners);
                hn::StoreU(hn::Min(hn::And(owned, masks), one), d,
                           bits + (first + i) * width + bit);
            }
        }
    }
    return whole;
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(unpack_short_labels);

size_t unpack_short_labels(const uint32_t* labels, size_t count, size_t width, uint8_t* bits)
{
    return HWY_DYNAMIC_DISPATCH(unpack_short_labels)(labels, count, width, bits);
}

} // namespace gr::ris::simd
#endif
