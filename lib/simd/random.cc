// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011) and the Box-Muller transform.
//
// A stream is made in tiles of 16 counters. A tile holds word 0 of each counter, then word 1 of
// each, and so on, which gives the same stream on vectors of any width.
#include "simd/random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/random.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

constexpr size_t tile_counters = 16;

struct threefry {
    uint32_t key[5];
    uint64_t frame;

    explicit threefry(const random_stream& stream)
        : key{uint32_t(stream.seed), uint32_t(stream.seed >> 32), uint32_t(stream.use),
              stream.antenna},
          frame(stream.frame)
    {
        key[4] = 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3];
    }

    template <int first, int second>
    static HWY_INLINE void mix(words& a, words& b, words& c, words& d)
    {
        a = hn::Add(a, b);
        b = hn::Xor(hn::RotateRight<32 - first>(b), a);
        c = hn::Add(c, d);
        d = hn::Xor(hn::RotateRight<32 - second>(d), c);
    }

    HWY_INLINE void add_key(uint32_t turn, words& a, words& b, words& c, words& d) const
    {
        a = hn::Add(a, hn::Set(du, key[turn % 5]));
        b = hn::Add(b, hn::Set(du, key[(turn + 1) % 5]));
        c = hn::Add(c, hn::Set(du, key[(turn + 2) % 5]));
        d = hn::Add(d, hn::Set(du, key[(turn + 3) % 5] + turn));
    }

    /// The four words of each counter from `counter` on, one counter a lane.
    HWY_INLINE void operator()(uint32_t counter, words& a, words& b, words& c, words& d) const
    {
        a = hn::Add(hn::Set(du, counter), hn::Iota(du, 0));
        b = hn::Zero(du);
        c = hn::Set(du, uint32_t(frame));
        d = hn::Set(du, uint32_t(frame >> 32));
        add_key(0, a, b, c, d);
        mix<10, 26>(a, b, c, d);
        mix<11, 21>(a, d, c, b);
        mix<13, 27>(a, b, c, d);
        mix<23, 5>(a, d, c, b);
        add_key(1, a, b, c, d);
        mix<6, 20>(a, b, c, d);
        mix<17, 11>(a, d, c, b);
        mix<25, 10>(a, b, c, d);
        mix<18, 20>(a, d, c, b);
        add_key(2, a, b, c, d);
        mix<10, 26>(a, b, c, d);
        mix<11, 21>(a, d, c, b);
        mix<13, 27>(a, b, c, d);
        mix<23, 5>(a, d, c, b);
        add_key(3, a, b, c, d);
        mix<6, 20>(a, b, c, d);
    }
};

HWY_INLINE floats to_floats(words small)
{
    return hn::ConvertTo(df, hn::BitCast(di, small));
}

/// Stores one vector of Gaussians, made from two vectors of random words.
HWY_INLINE void box_muller(words radial, words angular, float mean, float deviation, cfloat* out)
{
    // The radius borrows 8 bits from the angle's word. With 39 bits the tails reach 7.4 sigma.
    const auto fine = to_floats(hn::And(angular, hn::Set(du, 0xFF)));
    const auto uniform = hn::MulAdd(to_floats(hn::ShiftRight<1>(radial)), hn::Set(df, 0x1p-31f),
                                    hn::MulAdd(fine, hn::Set(df, 0x1p-39f), hn::Set(df, 0x1p-40f)));
    auto radius = hn::Mul(hn::Sqrt(hn::Abs(hn::Log(df, uniform))), hn::Set(df, deviation));

    // 22 bits give an angle within 45 degrees of 0, where short Taylor series are exact in float.
    const auto steps = hn::ConvertTo(df, hn::ShiftRight<10>(hn::BitCast(di, angular)));
    const auto x = hn::Mul(hn::Add(steps, hn::Set(df, 0.5f)), hn::Set(df, float(M_PI * 0x1p-23)));
    const auto square = hn::Mul(x, x);
    auto sine = hn::Set(df, 1.f / 362880);
    for (float term : {-1.f / 5040, 1.f / 120, -1.f / 6, 1.f})
        sine = hn::MulAdd(sine, square, hn::Set(df, term));
    sine = hn::Mul(sine, x);
    auto cosine = hn::Set(df, 1.f / 40320);
    for (float term : {-1.f / 720, 1.f / 24, -1.f / 2, 1.f})
        cosine = hn::MulAdd(cosine, square, hn::Set(df, term));

    // The last two bits choose the quarter of the circle: one negates, the other swaps the axes.
    radius = hn::Xor(radius, hn::And(hn::BitCast(df, hn::ShiftLeft<22>(angular)), hn::SignBit(df)));
    const auto swap = hn::RebindMask(df, hn::TestBit(angular, hn::Set(du, 0x100)));
    store_complex(hn::MulAdd(radius, hn::IfThenElse(swap, sine, cosine), hn::Set(df, mean)),
                  hn::Mul(radius, hn::IfThenElse(swap, cosine, sine)), max_lanes, out);
}

void word_tiles(const random_stream& stream, uint64_t first, size_t tiles, uint32_t* out)
{
    const threefry generate(stream);
    for (size_t tile = 0; tile < tiles; tile++, out += 4 * tile_counters)
        for (size_t lane = 0; lane < tile_counters; lane += hn::Lanes(du)) {
            words a, b, c, d;
            generate((first + tile) * tile_counters + lane, a, b, c, d);
            hn::StoreU(a, du, out + lane);
            hn::StoreU(b, du, out + lane + tile_counters);
            hn::StoreU(c, du, out + lane + 2 * tile_counters);
            hn::StoreU(d, du, out + lane + 3 * tile_counters);
        }
}

void gaussian_tiles(const random_stream& stream, uint64_t first, size_t tiles, float mean,
                    float deviation, cfloat* out)
{
    // Two short loops overlap their iterations better than one long one.
    constexpr size_t batch = 8;
    HWY_ALIGN uint32_t random[batch * 4 * tile_counters];
    for (size_t tile = 0; tile < tiles; tile += batch) {
        const size_t now = std::min(batch, tiles - tile);
        word_tiles(stream, first + tile, now, random);
        for (size_t row = 0; row < 4 * now; row += 2, out += tile_counters)
            for (size_t lane = 0; lane < tile_counters; lane += hn::Lanes(du))
                box_muller(hn::Load(du, random + row * tile_counters + lane),
                           hn::Load(du, random + (row + 1) * tile_counters + lane), mean, deviation,
                           out + lane);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(word_tiles);
HWY_EXPORT(gaussian_tiles);

namespace {

/// Fills a range of items from `make(first_tile, tiles, out)`, which can only make whole tiles.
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
