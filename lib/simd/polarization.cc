#include "simd/polarization.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/polarization.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

using doubles = hn::Vec<decltype(dd)>;

template <class V>
HWY_INLINE V dot(V x1, V y1, V z1, V x2, V y2, V z2)
{
    return hn::MulAdd(x1, x2, hn::MulAdd(y1, y2, hn::Mul(z1, z2)));
}

template <class V>
HWY_INLINE V length(V x, V y, V z)
{
    return hn::Sqrt(dot(x, y, z, x, y, z));
}

HWY_INLINE void load_widened(const cfloat* from, size_t remaining, doubles& re, doubles& im)
{
    const hn::Rebind<float, decltype(dd)> narrow;
    hn::Vec<decltype(narrow)> narrow_re, narrow_im;
    load_complex(narrow, from, remaining, narrow_re, narrow_im);
    re = hn::PromoteTo(dd, narrow_re);
    im = hn::PromoteTo(dd, narrow_im);
}

HWY_INLINE void load_stokes(const stokes_chunk& stokes, size_t at, doubles& x, doubles& y,
                            doubles& z)
{
    x = hn::LoadU(dd, stokes.parts[0] + at);
    y = hn::LoadU(dd, stokes.parts[1] + at);
    z = hn::LoadU(dd, stokes.parts[2] + at);
}

void stokes_vectors(const cfloat* v, const cfloat* h, stokes_chunk& stokes)
{
    for (size_t i = 0; i < stokes.count; i += hn::Lanes(dd)) {
        doubles v_re, v_im, h_re, h_im;
        load_widened(v + i, stokes.count - i, v_re, v_im);
        load_widened(h + i, stokes.count - i, h_re, h_im);
        const auto x = hn::Sub(squared_norm(h_re, h_im), squared_norm(v_re, v_im));
        const auto y = hn::MulAdd(h_re, v_re, hn::Mul(h_im, v_im));
        const auto z = hn::NegMulAdd(h_im, v_re, hn::Mul(h_re, v_im));
        const auto finite = hn::IsFinite(x);
        hn::StoreU(hn::IfThenElseZero(finite, x), dd, stokes.parts[0] + 1 + i);
        hn::StoreU(hn::IfThenElseZero(finite, hn::Add(y, y)), dd, stokes.parts[1] + 1 + i);
        hn::StoreU(hn::IfThenElseZero(finite, hn::Add(z, z)), dd, stokes.parts[2] + 1 + i);
    }
}

void coherent_evidence(const stokes_chunk& stokes, const std::array<double, 3>& axis,
                       double* evidence)
{
    for (size_t i = 0; i < stokes.count; i += hn::Lanes(dd)) {
        doubles x, y, z;
        load_stokes(stokes, i + 1, x, y, z);
        store_some(dd,
                   dot(x, y, z, hn::Set(dd, axis[0]), hn::Set(dd, axis[1]), hn::Set(dd, axis[2])),
                   stokes.count - i, evidence + i);
    }
}

void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    for (size_t i = 0; i < stokes.count; i += hn::Lanes(dd)) {
        doubles x0, y0, z0, x, y, z;
        load_stokes(stokes, i, x0, y0, z0);
        load_stokes(stokes, i + 1, x, y, z);
        auto switched = hn::Neg(dot(x, y, z, x0, y0, z0));
        if (!sign_only) {
            // This is (|s - s0| - |s + s0|) / 2, rearranged so that rounding cannot change its
            // sign.
            const auto both = hn::Add(length(hn::Sub(x, x0), hn::Sub(y, y0), hn::Sub(z, z0)),
                                      length(hn::Add(x, x0), hn::Add(y, y0), hn::Add(z, z0)));
            switched = hn::Div(hn::Add(switched, switched), hn::Max(both, hn::Set(dd, DBL_MIN)));
        }
        store_some(dd, switched, stokes.count - i, evidence + i);
    }
}

constexpr size_t memories = axis_tracker::memories;

/// What the tracker needs to know of a chunk's slots. Each array has one entry per slot.
struct neighbours {
    double powers[chunk_size + max_lanes]; ///< This is |s|^2.
    double inverse_powers[chunk_size + max_lanes];
    double products[chunk_size + max_lanes]; ///< The dot product with the slot before.
    double least_fits[chunk_size + max_lanes];
};

/// What the memories make of a chunk's slots.
struct tracking {
    double evidence[chunk_size][memories]; ///< This is still to be divided by the axis's length.
    double axis_powers[chunk_size][memories];
    double scores[chunk_size][memories];
};

/// Computes what does not depend on the axes. A fit is a squared cosine.
///
/// An axis that has lost a fast rotation still has a mean fit of 1/3 in noise, and of 1/2 at a high
/// SNR. Scores count from a little above that, so that only an axis which follows the signal gets a
/// positive one. The steadiness of the power from slot to slot tells the SNR.
HWY_INLINE void compare_neighbours(const stokes_chunk& stokes, neighbours& out)
{
    const auto one = hn::Set(dd, 1), tiny = hn::Set(dd, DBL_MIN);
    for (size_t i = 0; i < stokes.count; i += hn::Lanes(dd)) {
        doubles x0, y0, z0, x, y, z;
        load_stokes(stokes, i, x0, y0, z0);
        load_stokes(stokes, i + 1, x, y, z);
        const auto power0 = dot(x0, y0, z0, x0, y0, z0), power = dot(x, y, z, x, y, z);
        const auto steadiness =
            hn::Div(hn::Min(power, power0), hn::Max(hn::Max(power, power0), tiny));
        hn::StoreU(power, dd, out.powers + i);
        hn::StoreU(hn::Div(one, hn::Max(power, tiny)), dd, out.inverse_powers + i);
        hn::StoreU(dot(x, y, z, x0, y0, z0), dd, out.products + i);
        hn::StoreU(hn::MulAdd(steadiness, hn::Set(dd, 0.45), hn::Set(dd, 0.3)), dd,
                   out.least_fits + i);
    }
}

/// Each slot depends on the previous one, so each SIMD lane holds one memory rather than one slot.
///
/// A slot with the Stokes vector s turns an axis a into s + w a. The weight w is the memory's
/// decay, negated if a points away from s. The next slot t needs its dot product with that new
/// axis, which is t.s + w (t.a). Both t.s and t.a can be computed before w is known, so the loop
/// keeps the older axis a, and one multiply-add is all that has to wait for w.
HWY_INLINE void track_axes(axis_tracker& tracker, const stokes_chunk& stokes,
                           const neighbours& slots, tracking& out)
{
    const hn::CappedTag<double, memories> d;
    // This small offset keeps an axis from decaying to slow denormal numbers during silence.
    const auto floor = hn::Set(d, 1e-120), floor_power = hn::Mul(floor, floor), one = hn::Set(d, 1);
    const auto part = [&](size_t k, size_t i) HWY_ATTR { return hn::Set(d, stokes.parts[k][i]); };
    for (size_t m = 0; m < memories; m += hn::Lanes(d)) {
        const auto load = [&](const double* row) HWY_ATTR { return hn::LoadU(d, row + m); };
        const auto store = [&](auto values, double* row)
                               HWY_ATTR { hn::StoreU(values, d, row + m); };
        const auto decay = hn::Sub(one, hn::Div(one, load(axis_tracker::lengths.data())));
        auto x = load(tracker.axes[0]), y = load(tracker.axes[1]), z = load(tracker.axes[2]);
        auto weight = load(tracker.weights), power = hn::Max(load(tracker.powers), floor_power);
        auto previous = load(tracker.previous), score = load(tracker.scores);
        for (size_t i = 0, count = stokes.count; i < count; i++) {
            const auto along =
                hn::MulAdd(weight, dot(part(0, i + 1), part(1, i + 1), part(2, i + 1), x, y, z),
                           hn::Set(d, slots.products[i]));
            x = hn::MulAdd(weight, x, hn::Add(part(0, i), floor));
            y = hn::MulAdd(weight, y, hn::Add(part(1, i), floor));
            z = hn::MulAdd(weight, z, hn::Add(part(2, i), floor));
            weight = hn::CopySignToAbs(decay, along);

            const auto fit =
                hn::Mul(hn::Div(along, power), hn::Mul(along, hn::Set(d, slots.inverse_powers[i])));
            score = hn::MulAdd(score, hn::Set(d, 1 - 1 / 64.),
                               hn::Sub(fit, hn::Set(d, slots.least_fits[i])));
            store(hn::CopySignToAbs(hn::Min(hn::Abs(along), previous), hn::Neg(along)),
                  out.evidence[i]);
            store(power, out.axis_powers[i]);
            store(score, out.scores[i]);

            previous = hn::MulAdd(weight, along, hn::Set(d, slots.powers[i]));
            power = hn::MulAdd(power, hn::Mul(decay, decay),
                               hn::Max(hn::MulAdd(weight, along, previous), floor_power));
        }
        store(x, tracker.axes[0]);
        store(y, tracker.axes[1]);
        store(z, tracker.axes[2]);
        store(weight, tracker.weights);
        store(power, tracker.powers);
        store(previous, tracker.previous);
        store(score, tracker.scores);
    }
}

/// Skips memories that are longer than the signal so far, since it is too early to tell whether
/// they lag behind a rotation.
HWY_INLINE size_t best_memory(const double* scores, size_t slots)
{
    size_t best = 0;
    double highest = std::max(scores[0], 0.);
    for (size_t m = 1; m < memories && axis_tracker::lengths[m] <= slots; m++) {
        best = scores[m] > highest ? m : best;
        highest = std::max(highest, scores[m]);
    }
    return best;
}

void track(axis_tracker& tracker, const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    neighbours compared;
    compare_neighbours(stokes, compared);
    if (tracker.slots == 0) // There is no axis yet for the first slot to fit.
        compared.least_fits[0] = 0;
    tracking tracked;
    track_axes(tracker, stokes, compared, tracked);
    for (size_t first = 0; first < stokes.count;) {
        // The choice changes slowly once the scores have settled.
        const size_t due = tracker.slots < 64 ? 1 : 8 - tracker.slots % 8;
        const size_t run = std::min(due, stokes.count - first), chosen = tracker.chosen;
        for (size_t i = first; i < first + run; i++)
            evidence[i] = tracked.evidence[i][chosen];
        for (size_t i = first; i < first + run && !sign_only; i++)
            evidence[i] /= std::sqrt(tracked.axis_powers[i][chosen]);
        first += run;
        tracker.slots += run;
        if (run == due)
            tracker.chosen = best_memory(tracked.scores[first - 1], tracker.slots);
    }
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(stokes_vectors);
HWY_EXPORT(coherent_evidence);
HWY_EXPORT(differential_evidence);
HWY_EXPORT(track);

void stokes_chunk::load(const cfloat* v, const cfloat* h, size_t slots)
{
    for (auto& part : parts)
        part[0] = part[count];
    count = slots;
    HWY_DYNAMIC_DISPATCH(stokes_vectors)(v, h, *this);
}

void stokes_chunk::forget()
{
    for (auto& part : parts)
        part[count] = 0;
}

void coherent_evidence(const stokes_chunk& stokes, const std::array<double, 3>& axis,
                       double* evidence)
{
    HWY_DYNAMIC_DISPATCH(coherent_evidence)(stokes, axis, evidence);
}

void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(differential_evidence)(stokes, sign_only, evidence);
}

void axis_tracker::track(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(track)(*this, stokes, sign_only, evidence);
}

} // namespace gr::ris::simd
#endif
