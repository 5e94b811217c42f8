#include "simd/random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/random.cc"
#include <hwy/foreach_target.h>

#include "simd/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

void word_tiles(const random_stream& stream, uint64_t first, size_t tiles, uint32_t* out)
{
    const threefry generate(stream);
    for (size_t tile = 0; tile < tiles; tile++, out += 4 * tile_counters)
        for (size_t lane = 0; lane < tile_counters; lane += hn::Lanes(du)) {
            words a, b, c, d;
            generate.by_counters((first + tile) * tile_counters + lane, a, b, c, d);
            hn::StoreU(a, du, out + lane);
            hn::StoreU(b, du, out + lane + tile_counters);
            hn::StoreU(c, du, out + lane + 2 * tile_counters);
            hn::StoreU(d, du, out + lane + 3 * tile_counters);
        }
}

void gaussian_tiles(const random_stream& stream, uint64_t first, size_t tiles, float mean,
                    float deviation, cfloat* out)
{
    // Generate a batch of words first and transform it afterwards: the CPU pipelines two short
    // loops better than one long loop.
    constexpr size_t batch = 8;
    HWY_ALIGN uint32_t random[batch * 4 * tile_counters];
    for (size_t tile = 0; tile < tiles; tile += batch) {
        const size_t chunk_length = std::min(batch, tiles - tile);
        word_tiles(stream, first + tile, chunk_length, random);
        for (size_t row = 0; row < 4 * chunk_length; row += 2, out += tile_counters)
            for (size_t lane = 0; lane < tile_counters; lane += hn::Lanes(du)) {
                floats re, im;
                box_muller(hn::Load(du, random + row * tile_counters + lane),
                           hn::Load(du, random + (row + 1) * tile_counters + lane), mean, deviation,
                           re, im);
                store_complex(re, im, max_lanes, out + lane);
            }
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(word_tiles);
HWY_EXPORT(gaussian_tiles);

namespace {

/// Writes `count` random numbers of a stream, starting at number `first`. They come from
/// `make(first_tile, tiles, out)`, which can only generate whole tiles of `tile_items` numbers.
template <size_t tile_items, class Item, class Make>
void fill_from_tiles(uint64_t first, size_t count, Item* out, Make make)
{
    while (count > 0) {
        const size_t skip = first % tile_items;
        size_t done = count - count % tile_items;
        if (skip == 0 && done > 0) {
            make(first / tile_items, done / tile_items, out);
        } else {
            Item tile[tile_items];
            make(first / tile_items, 1, tile);
            done = std::min(count, tile_items - skip);
            std::copy_n(tile + skip, done, out);
        }
        first += done;
        count -= done;
        out += done;
    }
}

} // namespace

void random_words(const random_stream& stream, uint64_t first, size_t count, uint32_t* out)
{
    fill_from_tiles<64>(first, count, out, [&](uint64_t tile, size_t tiles, uint32_t* to) {
        HWY_DYNAMIC_DISPATCH(word_tiles)(stream, tile, tiles, to);
    });
}

void gaussians(const random_stream& stream, uint64_t first, size_t count, float mean,
               float deviation, cfloat* out)
{
    if (deviation == 0) {
        std::fill_n(out, count, mean);
        return;
    }
    fill_from_tiles<32>(first, count, out, [&](uint64_t tile, size_t tiles, cfloat* to) {
        HWY_DYNAMIC_DISPATCH(gaussian_tiles)(stream, tile, tiles, mean, deviation, to);
    });
}

} // namespace gr::ris::simd
#endif
