// The random generator Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011), and the
// Box-Muller transform.
//
// The generator maps each value of a counter to four random 32-bit words. A stream is generated in
// tiles of 16 consecutive counter values: a tile holds word 0 of all 16, then word 1 of all 16, and
// so on. This order gives the same stream for any SIMD width.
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

    /// Generates the four words of consecutive counters, one per lane, starting at `counter`.
    HWY_INLINE void by_counters(uint32_t counter, words& a, words& b, words& c, words& d) const
    {
        a = hn::Add(hn::Set(du, counter), hn::Iota(du, 0));
        c = hn::Set(du, uint32_t(frame));
        d = hn::Set(du, uint32_t(frame >> 32));
        encrypt(a, b, c, d);
    }

    /// Generates the four words of one counter for consecutive frames, one per lane, starting at
    /// the stream's frame.
    HWY_INLINE void by_frames(uint32_t counter, words& a, words& b, words& c, words& d) const
    {
        a = hn::Set(du, counter);
        c = hn::Add(hn::Set(du, uint32_t(frame)), hn::Iota(du, 0));
        d = hn::Sub(hn::Set(du, uint32_t(frame >> 32)),
                    hn::VecFromMask(du, hn::Lt(c, hn::Iota(du, 0)))); // Carry into the high word.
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

/// Returns -ln(u) for u in (0, 1]. It is faster than a general logarithm, as it needs no division
/// and no special cases.
HWY_INLINE floats negative_log(floats u)
{
    // Split u into 2^e (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
    const auto bits = hn::BitCast(di, u);
    const auto e = hn::ShiftRight<23>(hn::Sub(bits, hn::Set(di, 0x3F3504F3)));
    const auto f = hn::Sub(hn::BitCast(df, hn::Sub(bits, hn::ShiftLeft<23>(e))), hn::Set(df, 1));
    // This polynomial is a Chebyshev fit of -ln(1 + f) / f, accurate to 2e-7.
    auto series = hn::Set(df, 0.101340568f);
    for (float term : {-0.162341898f, 0.172470133f, -0.19898565f, 0.249700717f, -0.333351141f,
                       0.500003631f, -0.999999943f})
        series = hn::MulAdd(series, f, hn::Set(df, term));
    return hn::NegMulAdd(hn::ConvertTo(df, e), hn::Set(df, float(M_LN2)), hn::Mul(series, f));
}

/// Returns |z|^2 for the unit-variance complex Gaussian z that `box_muller` makes from the same
/// words.
HWY_INLINE floats gaussian_power(words radial, words angular)
{
    // The uniform variate takes 31 bits from `radial` and 8 from `angular`. With these 39 bits, the
    // Gaussian's tails reach 7.4 sigma.
    const auto fine = to_floats(hn::And(angular, hn::Set(du, 0xFF)));
    return negative_log(hn::MulAdd(to_floats(hn::ShiftRight<1>(radial)), hn::Set(df, 0x1p-31f),
                                   hn::MulAdd(fine, hn::Set(df, 0x1p-39f), hn::Set(df, 0x1p-40f))));
}

HWY_INLINE void box_muller(words radial, words angular, float mean, float deviation, floats& re,
                           floats& im)
{
    auto radius = hn::Mul(hn::Sqrt(gaussian_power(radial, angular)), hn::Set(df, deviation));

    // The top 22 bits give an angle within +/-45 degrees, where short Taylor series reach float
    // precision.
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

    // Two further bits select the quadrant: one negates the result, and the other swaps I and Q.
    radius = hn::Xor(radius, hn::And(hn::BitCast(df, hn::ShiftLeft<22>(angular)), hn::SignBit(df)));
    const auto swap = hn::RebindMask(df, hn::TestBit(angular, hn::Set(du, 0x100)));
    re = hn::MulAdd(radius, hn::IfThenElse(swap, sine, cosine), hn::Set(df, mean));
    im = hn::Mul(radius, hn::IfThenElse(swap, cosine, sine));
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
