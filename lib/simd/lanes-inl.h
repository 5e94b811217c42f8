// Vector loads and stores that all kernels use. Highway includes this file once per instruction
// set.
//
// The last, partial vector of an array is padded with zeros and goes through the same code as the
// rest. Results therefore do not depend on how a stream is split into arrays.
#if defined(RIS_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RIS_LANES_INL_H
#undef RIS_LANES_INL_H
#else
#define RIS_LANES_INL_H
#endif

#include "simd/types.h"

#include <hwy/highway.h>

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Highway's type tags for vectors of float, uint32_t, int32_t and double.
constexpr hn::CappedTag<float, max_lanes> df;
constexpr hn::RebindToUnsigned<decltype(df)> du;
constexpr hn::RebindToSigned<decltype(df)> di;
constexpr hn::CappedTag<double, max_lanes> dd;
using floats = hn::Vec<decltype(df)>;
using words = hn::Vec<decltype(du)>;

/// One complex value in each lane.
struct complexes {
    floats re, im;
};

/// Loads one vector of complex values as real and imaginary parts. It reads at most `remaining`
/// values, and fills the other lanes with zeros.
template <class D, class V>
HWY_INLINE void load_complex(D d, const cfloat* from, size_t remaining, V& re, V& im)
{
    if (HWY_LIKELY(remaining >= hn::Lanes(d)))
        return hn::LoadInterleaved2(d, reinterpret_cast<const float*>(from), re, im);
    float padded[2 * max_lanes] = {};
    std::copy_n(reinterpret_cast<const float*>(from), 2 * remaining, padded);
    hn::LoadInterleaved2(d, padded, re, im);
}

HWY_INLINE void store_complex(floats re, floats im, size_t remaining, cfloat* to)
{
    if (HWY_LIKELY(remaining >= hn::Lanes(df)))
        return hn::StoreInterleaved2(re, im, df, reinterpret_cast<float*>(to));
    float padded[2 * max_lanes];
    hn::StoreInterleaved2(re, im, df, padded);
    std::copy_n(padded, 2 * remaining, reinterpret_cast<float*>(to));
}

template <class D>
HWY_INLINE void store_some(D d, hn::Vec<D> values, size_t remaining, hn::TFromD<D>* to)
{
    if (HWY_LIKELY(remaining >= hn::Lanes(d)))
        return hn::StoreU(values, d, to);
    hn::TFromD<D> padded[max_lanes];
    hn::StoreU(values, d, padded);
    std::copy_n(padded, remaining, to);
}

template <class V>
HWY_INLINE V squared_norm(V re, V im)
{
    return hn::MulAdd(re, re, hn::Mul(im, im));
}

// Subtract before squaring: at an SNR of 80 dB, the expanded form |y|^2 - 2 Re(y c*) + |c|^2 loses
// the difference in float32.
HWY_INLINE floats squared_distance(floats re, floats im, cfloat point)
{
    return squared_norm(hn::Sub(re, hn::Set(df, point.real())),
                        hn::Sub(im, hn::Set(df, point.imag())));
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
