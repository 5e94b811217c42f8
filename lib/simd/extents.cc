#include "simd/extents.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/extents.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

/// Each lane is a direction, so the order of the sums is the same on every instruction set.
void add_extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states,
                 float* sums)
{
    constexpr size_t vectors = 4; // These are independent, which hides the latency of each.
    const size_t lanes = hn::Lanes(df);
    for (size_t first = 0; first < directions; first += vectors * lanes) {
        floats sum[vectors], most[vectors];
        for (size_t v = 0; v < vectors; v++)
            sum[v] = hn::Zero(df);
        for (size_t n = 0; n < count; n++) {
            const auto re = hn::Set(df, gains[n].real()), im = hn::Set(df, gains[n].imag());
            for (size_t v = 0; v < vectors; v++)
                most[v] = hn::Set(df, -HUGE_VALF);
            for (const auto& state : states)
                for (size_t v = 0, k = first; v < vectors; v++, k += lanes)
                    most[v] =
                        hn::Max(most[v], hn::NegMulAdd(im, hn::LoadU(df, &state.im[k]),
                                                       hn::Mul(re, hn::LoadU(df, &state.re[k]))));
            for (size_t v = 0; v < vectors; v++)
                sum[v] = hn::Add(sum[v], most[v]);
        }
        for (size_t v = 0, k = first; v < vectors; v++, k += lanes)
            hn::StoreU(hn::Add(hn::LoadU(df, sums + k), sum[v]), df, sums + k);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(add_extents);

per_direction extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states)
{
    // Summing each chunk apart keeps single precision accurate for a large surface.
    per_direction sums{};
    const auto add = &HWY_DYNAMIC_DISPATCH(add_extents);
    for (size_t first = 0; first < count; first += chunk_size)
        add(gains + first, std::min(chunk_size, count - first), states, sums.data());
    return sums;
}

} // namespace gr::ris::simd
#endif
