// Arithmetic on Stokes vectors, with one vector in each SIMD lane. Highway includes this file once
// per instruction set.
#if defined(RIS_STOKES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RIS_STOKES_INL_H
#undef RIS_STOKES_INL_H
#else
#define RIS_STOKES_INL_H
#endif

#include "simd/lanes-inl.h"
#include "simd/polarization.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

template <class D>
struct triple {
    hn::Vec<D> x, y, z;
};

/// Loads the Stokes vectors of consecutive slots. A negative `first` reaches into the history.
template <class D>
HWY_INLINE triple<D> load_stokes(D d, const stokes_chunk& stokes, ptrdiff_t first)
{
    return {hn::LoadU(d, stokes.part(0) + first), hn::LoadU(d, stokes.part(1) + first),
            hn::LoadU(d, stokes.part(2) + first)};
}

template <class D>
HWY_INLINE triple<D> in_every_lane(D d, const stokes_vector& s)
{
    return {hn::Set(d, s[0]), hn::Set(d, s[1]), hn::Set(d, s[2])};
}

template <class D>
HWY_INLINE hn::Vec<D> dot(const triple<D>& a, const triple<D>& b)
{
    return hn::MulAdd(a.x, b.x, hn::MulAdd(a.y, b.y, hn::Mul(a.z, b.z)));
}

/// Returns factor * a + b.
template <class D>
HWY_INLINE triple<D> scale_and_add(hn::Vec<D> factor, const triple<D>& a, const triple<D>& b)
{
    return {hn::MulAdd(factor, a.x, b.x), hn::MulAdd(factor, a.y, b.y),
            hn::MulAdd(factor, a.z, b.z)};
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
