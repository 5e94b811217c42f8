#include "simd/reach.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/reach.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

void add_extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states,
                 float* sums)
{
    // Four independent vectors are processed together, to hide instruction latency.
    constexpr size_t vectors = 4;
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

HWY_INLINE complexes in_all_lanes(cfloat value)
{
    return {hn::Set(df, value.real()), hn::Set(df, value.imag())};
}

HWY_INLINE complexes operator+(complexes a, complexes b)
{
    return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)};
}

HWY_INLINE complexes operator*(complexes a, complexes b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
            hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

template <class Mask>
HWY_INLINE complexes select(Mask mask, complexes yes, complexes no)
{
    return {hn::IfThenElse(mask, yes.re, no.re), hn::IfThenElse(mask, yes.im, no.im)};
}

HWY_INLINE void choose(pattern_search& search, size_t element, complexes state)
{
    float* chosen = &search.chosen[2 * element * hn::Lanes(df)];
    hn::StoreU(state.re, df, chosen);
    hn::StoreU(state.im, df, chosen + hn::Lanes(df));
}

/// Gives each element the state whose reflection has the largest projection on `direction`. Returns
/// `offset` plus the sum of those reflections.
HWY_INLINE complexes start_at_edge(pattern_search& search, complexes direction, complexes offset)
{
    const size_t count = search.gains.size();
    for (size_t first = 0; first < count; first += chunk_size) {
        complexes sum = in_all_lanes(0);
        for (size_t n = first; n < std::min(count, first + chunk_size); n++) {
            const complexes gain = in_all_lanes(search.gains[n]),
                            turned = gain * complexes{direction.re, hn::Neg(direction.im)};
            complexes best = in_all_lanes(search.states[0]);
            floats farthest = hn::Set(df, -HUGE_VALF);
            for (const cfloat each : search.states) {
                const complexes state = in_all_lanes(each);
                const floats along = (turned * state).re;
                best = select(hn::Gt(along, farthest), state, best);
                farthest = hn::Max(along, farthest);
            }
            choose(search, n, best);
            sum = sum + gain * best;
        }
        offset = offset + sum;
    }
    return offset;
}

/// Makes one pass over the elements, and gives each the state that reduces the error `miss` the
/// most. Returns whether another pass could reduce the error further.
HWY_INLINE bool improve(pattern_search& search, float stretch, float tolerance, complexes& miss)
{
    const floats weight = hn::Set(df, stretch), enough = hn::Set(df, tolerance * tolerance);
    const floats first_error = squared_norm(miss.re, hn::Mul(miss.im, weight));
    floats error = first_error;
    for (size_t n = 0; n < search.gains.size(); n++) {
        const auto is_searching = hn::Gt(error, enough);
        if (hn::AllFalse(df, is_searching))
            return false;
        const float* chosen = &search.chosen[2 * n * hn::Lanes(df)];
        const complexes present{hn::LoadU(df, chosen), hn::LoadU(df, chosen + hn::Lanes(df))},
            gain = in_all_lanes(search.gains[n]), before = miss;
        complexes best = present;
        for (const cfloat each : search.states) {
            const complexes state = in_all_lanes(each),
                            tried = before + gain * complexes{hn::Sub(state.re, present.re),
                                                              hn::Sub(state.im, present.im)};
            const floats its_error = squared_norm(tried.re, hn::Mul(tried.im, weight));
            const auto helps = hn::And(is_searching, hn::Lt(its_error, error));
            error = hn::IfThenElse(helps, its_error, error);
            miss = select(helps, tried, miss);
            best = select(helps, state, best);
        }
        choose(search, n, best);
    }
    return !hn::AllFalse(df, hn::Lt(error, first_error));
}

void search_patterns(pattern_search& search, const cfloat* starts, size_t count, float tolerance,
                     cfloat* misses, cfloat* patterns)
{
    const size_t lanes = hn::Lanes(df), elements = search.gains.size();
    search.chosen.resize(2 * elements * lanes);
    for (size_t first = 0; first < count; first += lanes) {
        const size_t used = std::min(lanes, count - first);
        complexes direction = in_all_lanes(0), miss = direction;
        load_complex(df, starts + first, used, direction.re, direction.im);
        load_complex(df, misses + first, used, miss.re, miss.im);
        miss = select(hn::FirstN(df, used), start_at_edge(search, direction, miss), miss);
        constexpr size_t most_passes = 32; // Most searches need only two or three passes.
        for (size_t pass = 0; pass < most_passes; pass++)
            if (!improve(search, search.stretch, tolerance, miss))
                break;
        if (search.stretch > 1)
            improve(search, 1, tolerance, miss);
        store_complex(miss.re, miss.im, used, misses + first);
        for (size_t n = 0; n < elements; n++) {
            const float* chosen = &search.chosen[2 * n * lanes];
            cfloat* out = patterns + first * elements + search.order[n];
            for (size_t lane = 0; lane < used; lane++)
                out[lane * elements] = {chosen[lane], chosen[lanes + lane]};
        }
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(add_extents);
HWY_EXPORT(search_patterns);

per_direction extents(const cfloat* gains, size_t count, const std::vector<turned_state>& states)
{
    // Each chunk is summed separately, which limits float32 rounding error on a large surface.
    per_direction sums{};
    for (size_t first = 0; first < count; first += chunk_size) {
        const size_t length = std::min(chunk_size, count - first);
        HWY_DYNAMIC_DISPATCH(add_extents)(gains + first, length, states, sums.data());
    }
    return sums;
}

void pattern_search::run(const cfloat* starts, size_t count, float tolerance, cfloat* misses,
                         cfloat* patterns)
{
    HWY_DYNAMIC_DISPATCH(search_patterns)(*this, starts, count, tolerance, misses, patterns);
}

} // namespace gr::ris::simd
#endif
