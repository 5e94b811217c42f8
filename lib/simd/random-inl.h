// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011) and the Box-Muller transform.
//
// A stream is made in tiles of 16 counters. A tile holds word 0 of each counter, then word 1 of
// each, and so on, which gives the same stream on vectors of any width.
#if defined(RIS_RANDOM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RIS_RANDOM_INL_H
#undef RIS_RANDOM_INL_H
#else
#define RIS_RANDOM_INL_H
#endif

#include "simd/lanes-inl.h"
#include "simd/random.h"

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

    HWY_INLINE void add_key(uint32_t injection, words& a, words& b, words& c, words& d) const
    {
        a = hn::Add(a, hn::Set(du, key[injection % 5]));
        b = hn::Add(b, hn::Set(du, key[(injection + 1) % 5]));
        c = hn::Add(c, hn::Set(du, key[(injection + 2) % 5]));
        d = hn::Add(d, hn::Set(du, key[(injection + 3) % 5] + injection));
    }

    /// The four words of each counter from `counter` on, one counter a lane.
    HWY_INLINE void by_counters(uint32_t counter, words& a, words& b, words& c, words& d) const
    {
        a = hn::Add(hn::Set(du, counter), hn::Iota(du, 0));
        c = hn::Set(du, uint32_t(frame));
        d = hn::Set(du, uint32_t(frame >> 32));
        encrypt(a, b, c, d);
    }

    /// Those of one counter, in the stream's frame and the following ones: one frame a lane.
    HWY_INLINE void by_frames(uint32_t counter, words& a, words& b, words& c, words& d) const
    {
        a = hn::Set(du, counter);
        c = hn::Add(hn::Set(du, uint32_t(frame)), hn::Iota(du, 0));
        d = hn::Sub(hn::Set(du, uint32_t(frame >> 32)),
                    hn::VecFromMask(du, hn::Lt(c, hn::Iota(du, 0)))); // The carry.
        encrypt(a, b, c, d);
    }

    HWY_INLINE void encrypt(words& a, words& b, words& c, words& d) const
    {
        b = hn::Zero(du);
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

/// -ln(u) for u in (0, 1]. It needs neither the division nor the checks of a general logarithm.
HWY_INLINE floats negative_log(floats u)
{
    // u = 2^e (1 + f), with 1 + f between the root of a half and the root of 2.
    const auto bits = hn::BitCast(di, u);
    const auto e = hn::ShiftRight<23>(hn::Sub(bits, hn::Set(di, 0x3F3504F3)));
    const auto f = hn::Sub(hn::BitCast(df, hn::Sub(bits, hn::ShiftLeft<23>(e))), hn::Set(df, 1));
    // A Chebyshev fit of -ln(1 + f) / f, good to 2e-7.
    auto series = hn::Set(df, 0.101340568f);
    for (float term : {-0.162341898f, 0.172470133f, -0.19898565f, 0.249700717f, -0.333351141f,
                       0.500003631f, -0.999999943f})
        series = hn::MulAdd(series, f, hn::Set(df, term));
    return hn::NegMulAdd(hn::ConvertTo(df, e), hn::Set(df, float(M_LN2)), hn::Mul(series, f));
}

/// The squared magnitude of the unit Gaussians that two vectors of random words make.
HWY_INLINE floats gaussian_power(words radial, words angular)
{
    // It borrows 8 bits from the angle's word. With 39 bits the tails reach 7.4 sigma.
    const auto fine = to_floats(hn::And(angular, hn::Set(du, 0xFF)));
    return negative_log(hn::MulAdd(to_floats(hn::ShiftRight<1>(radial)), hn::Set(df, 0x1p-31f),
                                   hn::MulAdd(fine, hn::Set(df, 0x1p-39f), hn::Set(df, 0x1p-40f))));
}

HWY_INLINE void box_muller(words radial, words angular, float mean, float deviation, floats& re,
                           floats& im)
{
    auto radius = hn::Mul(hn::Sqrt(gaussian_power(radial, angular)), hn::Set(df, deviation));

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
    re = hn::MulAdd(radius, hn::IfThenElse(swap, sine, cosine), hn::Set(df, mean));
    im = hn::Mul(radius, hn::IfThenElse(swap, cosine, sine));
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
