#include "simd/clusters.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/clusters.cc"
#include <hwy/foreach_target.h>

#include "simd/metrics-inl.h"

#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

HWY_INLINE floats squared_distance(const plane& points, size_t i, cfloat from)
{
    return squared_distance(hn::LoadU(df, &points.re[i]), hn::LoadU(df, &points.im[i]), from);
}

uint32_t score_from(plane& points, cfloat from, bool summed)
{
    auto highest = hn::Neg(infinity(df));
    auto best = hn::Zero(di), index = hn::Iota(di, 0);
    for (size_t i = 0; i < points.count; i += hn::Lanes(df)) {
        const auto old = hn::LoadU(df, &points.scores[i]),
                   squared = squared_distance(points, i, from);
        const auto score = summed ? hn::Add(old, hn::Sqrt(squared)) : hn::Min(old, squared);
        hn::StoreU(score, df, &points.scores[i]);
        best = hn::IfThenElse(hn::RebindMask(di, hn::Gt(score, highest)), index, best);
        highest = hn::Max(highest, score);
        index = hn::Add(index, hn::Set(di, hn::Lanes(di)));
    }
    const auto largest = hn::RebindMask(di, hn::Eq(highest, hn::MaxOfLanes(df, highest)));
    return hn::GetLane(
        hn::MinOfLanes(di, hn::IfThenElse(largest, best, hn::Set(di, points.count - 1))));
}

bool reassign(plane& points, const std::vector<cfloat>& centroids, cdouble* sums, uint32_t* sizes)
{
    // Few points change cluster after the first iteration, so the sums are updated for those points
    // only.
    constexpr size_t batch = 64;
    const uint32_t count = centroids.size();
    bool any = false;
    for (size_t first = 0; first < points.count; first += batch) {
        HWY_ALIGN uint32_t nearest[batch];
        const size_t chunk_length = std::min(batch, points.count - first), lanes = hn::Lanes(df);
        for (size_t i = 0; i < chunk_length; i += 2 * lanes) {
            words one, other;
            least_of_both(
                centroids.size(),
                [&](size_t k)
                    HWY_ATTR { return squared_distance(points, first + i, centroids[k]); },
                [&](size_t k)
                    HWY_ATTR { return squared_distance(points, first + i + lanes, centroids[k]); },
                one, other);
            hn::Store(one, du, nearest + i);
            hn::Store(other, du, nearest + i + lanes);
        }
        uint64_t moved = 0;
        for (size_t i = 0; i < chunk_length; i += lanes) {
            uint8_t bytes[8] = {};
            hn::StoreMaskBits(
                du, hn::Ne(hn::Load(du, nearest + i), hn::LoadU(du, &points.clusters[first + i])),
                bytes);
            moved |= uint64_t(bytes[0] | bytes[1] << 8) << i;
        }
        moved &= ~uint64_t(0) >> (batch - chunk_length);
        any |= moved != 0;
        // Keep the pointers in locals. Otherwise the compiler must reload them after every store
        // below.
        const float *re = &points.re[first], *im = &points.im[first];
        uint32_t* clusters = &points.clusters[first];
        for (; moved; moved &= moved - 1) {
            const size_t i = __builtin_ctzll(moved);
            const uint32_t to = nearest[i], from = std::exchange(clusters[i], to);
            const cdouble point(re[i], im[i]);
            sums[to] += point;
            sizes[to]++;
            if (from < count) {
                sums[from] -= point;
                sizes[from]--;
            }
        }
    }
    return any;
}

void score_by_others(plane& points, const std::vector<cfloat>& centroids)
{
    for (size_t i = 0; i < points.count; i += hn::Lanes(df)) {
        const auto cluster = hn::LoadU(du, &points.clusters[i]);
        auto score = hn::Zero(df);
        for (uint32_t k = 0; k < centroids.size(); k++)
            score = hn::Add(
                score, hn::IfThenZeroElse(hn::RebindMask(df, hn::Eq(cluster, hn::Set(du, k))),
                                          hn::Sqrt(squared_distance(points, i, centroids[k]))));
        hn::StoreU(score, df, &points.scores[i]);
    }
}

void pairwise_sum_norms(const cfloat* low, size_t lows, const cfloat* high, size_t highs,
                        size_t dimensions, float* out)
{
    for (size_t j = 0; j < highs; j++)
        for (size_t i = 0; i < lows; i += hn::Lanes(df)) {
            auto power = hn::Zero(df);
            for (size_t d = 0; d < dimensions; d++) {
                floats re, im;
                load_complex(df, low + d * lows + i, lows - i, re, im);
                power = hn::Add(power, squared_distance(re, im, -high[d * highs + j]));
            }
            store_some(df, hn::Sqrt(power), lows - i, out + j * lows + i);
        }
}

void split(const cfloat* values, plane& points)
{
    for (size_t i = 0; i < points.count; i += hn::Lanes(df)) {
        floats re, im;
        load_complex(df, values + i, points.count - i, re, im);
        hn::StoreU(re, df, &points.re[i]);
        hn::StoreU(im, df, &points.im[i]);
    }
}

/// Sorts by counting, for each value, how many values precede it. This has no branches, so it is
/// faster than a comparison sort on short lists.
void order_by_counting(const float* values, size_t count, uint32_t* order)
{
    // The bit patterns of non-negative floats sort like their values, with NaN above all others.
    const auto bits_at = [&](size_t j)
                             HWY_ATTR { return hn::BitCast(di, hn::Abs(hn::Set(df, values[j]))); };
    const auto one = hn::Set(di, 1);
    for (size_t i = 0; i < count; i += hn::Lanes(df)) {
        const auto value_bits = hn::BitCast(di, hn::Abs(hn::LoadU(df, values + i))),
                   just_below = hn::Sub(value_bits, one);
        const size_t end = std::min(count, i + hn::Lanes(df));
        auto ranks = hn::Zero(di);
        const auto count_if_above = [&](size_t j, auto limit) HWY_ATTR {
            ranks = hn::IfThenElse(hn::Gt(bits_at(j), limit), hn::Add(ranks, one), ranks);
        };
        for (size_t j = 0; j < i; j++)
            count_if_above(j, just_below);
        for (size_t j = i; j < end; j++)
            count_if_above(j, hn::IfThenElse(hn::FirstN(di, j - i + 1), value_bits, just_below));
        for (size_t j = end; j < count; j++)
            count_if_above(j, value_bits);
        HWY_ALIGN int32_t places[max_lanes];
        hn::Store(ranks, di, places);
        for (size_t j = i; j < end; j++)
            order[places[j - i]] = j;
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(score_from);
HWY_EXPORT(reassign);
HWY_EXPORT(score_by_others);
HWY_EXPORT(pairwise_sum_norms);
HWY_EXPORT(split);
HWY_EXPORT(order_by_counting);

void plane::load(const std::vector<cfloat>& points)
{
    count = points.size();
    const size_t padded = hwy::RoundUpTo(count, 2 * max_lanes);
    for (auto* row : {&re, &im, &scores})
        row->resize(padded);
    clusters.resize(padded);
    HWY_DYNAMIC_DISPATCH(split)(points.data(), *this);
}

void plane::reset_scores(float score)
{
    std::fill(std::fill_n(scores.begin(), count, score), scores.end(), -HUGE_VALF);
}

uint32_t plane::score_from(uint32_t from, bool summed)
{
    scores[from] = -HUGE_VALF;
    return HWY_DYNAMIC_DISPATCH(score_from)(*this, {re[from], im[from]}, summed);
}

bool plane::reassign(const std::vector<cfloat>& centroids, cdouble* sums, uint32_t* sizes)
{
    return HWY_DYNAMIC_DISPATCH(reassign)(*this, centroids, sums, sizes);
}

void plane::score_by_others(const std::vector<cfloat>& centroids)
{
    HWY_DYNAMIC_DISPATCH(score_by_others)(*this, centroids);
}

void pairwise_sum_norms(const cfloat* low, size_t lows, const cfloat* high, size_t highs,
                        size_t dimensions, float* out)
{
    HWY_DYNAMIC_DISPATCH(pairwise_sum_norms)(low, lows, high, highs, dimensions, out);
}

void descending_order(const float* values, size_t count, uint32_t* order)
{
    if (count <= 512)
        return HWY_DYNAMIC_DISPATCH(order_by_counting)(values, count, order);
    std::vector<uint64_t> keys(count);
    for (size_t i = 0; i < count; i++) {
        uint32_t bits;
        std::memcpy(&bits, values + i, sizeof bits);
        keys[i] = uint64_t(~bits) << 32 | i;
    }
    std::sort(keys.begin(), keys.end());
    std::copy(keys.begin(), keys.end(), order);
}

} // namespace gr::ris::simd
#endif
