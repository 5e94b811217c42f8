#include "simd/errors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/errors.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

void count_errors(const uint32_t* sent, const uint32_t* decided, size_t count, int trailing_bits,
                  frame_errors& total)
{
    auto all = hn::Zero(du), leading = all, symbols = all;
    size_t i = 0;
    for (; i + hn::Lanes(du) <= count; i += hn::Lanes(du)) {
        const auto wrong = hn::Xor(hn::LoadU(du, sent + i), hn::LoadU(du, decided + i));
        const auto ones = hn::PopulationCount(wrong);
        all = hn::Add(all, ones);
        symbols = hn::Add(symbols, hn::Min(ones, hn::Set(du, 1)));
        leading = hn::Add(
            leading,
            trailing_bits ? hn::PopulationCount(hn::ShiftRightSame(wrong, trailing_bits)) : ones);
    }
    total.bits += hn::GetLane(hn::SumOfLanes(du, all));
    total.index_bits += hn::GetLane(hn::SumOfLanes(du, leading));
    total.symbols += hn::GetLane(hn::SumOfLanes(du, symbols));
    for (; i < count; i++) {
        total.symbols += sent[i] != decided[i];
        total.bits += hwy::PopCount(sent[i] ^ decided[i]);
        total.index_bits += hwy::PopCount((sent[i] ^ decided[i]) >> trailing_bits);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(count_errors);

void count_errors(const uint32_t* sent, const uint32_t* decided, size_t count, int trailing_bits,
                  frame_errors& total)
{
    HWY_DYNAMIC_DISPATCH(count_errors)(sent, decided, count, trailing_bits, total);
}

} // namespace gr::ris::simd
#endif
