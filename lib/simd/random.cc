#include "simd/random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/random.cc"
#include <hwy/foreach_target.h>

#include "simd/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

/// Writes at least `count` random words, starting at tile number `first` (random-inl.h describes
/// the tiles). `out` must have room for a whole number of tiles.
void word_tiles(const random_stream& stream, uint64_t first, size_t count, uint32_t* out)
{
    const threefry generate(stream);
    for (size_t i = 0, tile = first; i < count; i += 4 * tile_counters, tile++)
        for (size_t lane = 0; lane < tile_counters && i + lane < count; lane += hn::Lanes(du)) {
            words a, b, c, d;
            generate.by_counters(tile * tile_counters + lane, a, b, c, d);
            hn::StoreU(a, du, out + i + lane);
            hn::StoreU(b, du, out + i + lane + tile_counters);
            hn::StoreU(c, du, out + i + lane + 2 * tile_counters);
            hn::StoreU(d, du, out + i + lane + 3 * tile_counters);
        }
}

/// Writes at least `count` complex Gaussian numbers, starting at tile number `first`. Each number
/// is made from two random words, which are `tile_counters` apart in the tile.
void gaussian_tiles(const random_stream& stream, uint64_t first, size_t count, float mean,
                    float deviation, cfloat* out)
{
    // Generate a batch of words first and transform it afterwards: the CPU pipelines two short
    // loops better than one long loop.
    constexpr size_t per_tile = 2 * tile_counters, batch = 8 * per_tile;
    HWY_ALIGN uint32_t random[2 * batch];
    for (size_t done = 0; done < count; done += batch) {
        const size_t length = std::min(batch, count - done);
        word_tiles(stream, first + done / per_tile, 2 * length - length % per_tile, random);
        for (size_t i = 0; i < length; i += hn::Lanes(du)) {
            const uint32_t* radial = random + 2 * i - i % tile_counters;
            floats re, im;
            box_muller(hn::Load(du, radial), hn::Load(du, radial + tile_counters), mean, deviation,
                       re, im);
            store_complex(re, im, max_lanes, out + done + i);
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
/// `make(first_tile, count, out)`, which may write up to the end of a tile of `tile_items` numbers.
template <size_t tile_items, class Item, class Make>
void fill_from_tiles(uint64_t first, size_t count, Item* out, Make make)
{
    while (count > 0) {
        const size_t skip = first % tile_items;
        size_t done = count - count % tile_items;
        if (skip == 0 && done > 0) {
            make(first / tile_items, done, out);
        } else {
            Item tile[tile_items];
            done = std::min(count, tile_items - skip);
            make(first / tile_items, skip + done, tile);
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
    fill_from_tiles<64>(first, count, out, [&](uint64_t tile, size_t items, uint32_t* to) {
        HWY_DYNAMIC_DISPATCH(word_tiles)(stream, tile, items, to);
    });
}

void gaussians(const random_stream& stream, uint64_t first, size_t count, float mean,
               float deviation, cfloat* out)
{
    if (deviation == 0) {
        std::fill_n(out, count, mean);
        return;
    }
    fill_from_tiles<32>(first, count, out, [&](uint64_t tile, size_t items, cfloat* to) {
        HWY_DYNAMIC_DISPATCH(gaussian_tiles)(stream, tile, items, mean, deviation, to);
    });
}

} // namespace gr::ris::simd
#endif
