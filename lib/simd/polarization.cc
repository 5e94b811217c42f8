#include "simd/polarization.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/polarization.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

#include <cfloat>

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

/// Updates the tracker over `count` slots, starting at slot `first`. Each slot depends on the
/// previous one, so each SIMD lane holds one memory (the running average with one time constant)
/// rather than one slot. `evidence` is indexed as [slot][memory].
HWY_INLINE void track_axes(axis_tracker& tracker, const stokes_chunk& stokes, size_t first,
                           size_t count, double* evidence)
{
    constexpr size_t memories = axis_tracker::memories;
    const hn::CappedTag<double, memories> d;
    // This small offset keeps an axis from decaying to slow denormal numbers during silence.
    const auto floor = hn::Set(d, 1e-120);
    for (size_t m = 0; m < memories; m += hn::Lanes(d)) {
        const auto one = hn::Set(d, 1);
        const auto decay =
            hn::Sub(one, hn::Div(one, hn::LoadU(d, axis_tracker::lengths.data() + m)));
        auto ax = hn::LoadU(d, tracker.axes[0] + m), ay = hn::LoadU(d, tracker.axes[1] + m),
             az = hn::LoadU(d, tracker.axes[2] + m);
        auto previous = hn::LoadU(d, tracker.previous + m), fit = hn::LoadU(d, tracker.fits + m);
        auto inverse = hn::LoadU(d, tracker.inverse_lengths + m);
        for (size_t i = 0; i < count; i++) {
            const size_t at = 1 + first + i;
            const auto x = hn::Set(d, stokes.parts[0][at]), y = hn::Set(d, stokes.parts[1][at]),
                       z = hn::Set(d, stokes.parts[2][at]);
            const auto product = dot(x, y, z, ax, ay, az);
            const auto side = hn::And(product, hn::SignBit(d));
            const auto along = hn::Mul(product, inverse);
            const auto weaker = hn::Min(hn::Abs(along), hn::Abs(previous));
            hn::StoreU(hn::CopySign(weaker, hn::Neg(hn::Xor(along, previous))), d,
                       evidence + i * memories + m);
            // The score mixes two terms: |along| alone would favour an axis that lags, and `weaker`
            // alone would favour the shortest memory.
            const auto agreement = hn::MulAdd(weaker, hn::Set(d, 0.5), hn::Abs(along));
            fit = hn::MulAdd(fit, hn::Set(d, 1 - 1 / 64.), hn::Add(agreement, floor));

            ax = hn::MulAdd(ax, decay, hn::Add(hn::Xor(x, side), floor));
            ay = hn::MulAdd(ay, decay, hn::Add(hn::Xor(y, side), floor));
            az = hn::MulAdd(az, decay, hn::Add(hn::Xor(z, side), floor));
            inverse = hn::Div(one, hn::Add(length(ax, ay, az), floor));
            previous = hn::Mul(dot(x, y, z, ax, ay, az), inverse);
        }
        hn::StoreU(ax, d, tracker.axes[0] + m);
        hn::StoreU(ay, d, tracker.axes[1] + m);
        hn::StoreU(az, d, tracker.axes[2] + m);
        hn::StoreU(inverse, d, tracker.inverse_lengths + m);
        hn::StoreU(previous, d, tracker.previous + m);
        hn::StoreU(fit, d, tracker.fits + m);
    }
}

void track(axis_tracker& tracker, const stokes_chunk& stokes, double* evidence)
{
    constexpr size_t period = 4; // The best memory is chosen again after this many slots.
    constexpr size_t memories = axis_tracker::memories;
    double by_memory[period * memories];
    for (size_t done = 0, chunk_length; done < stokes.count; done += chunk_length) {
        chunk_length = std::min(stokes.count - done, period - tracker.slots % period);
        track_axes(tracker, stokes, done, chunk_length, by_memory);
        for (size_t i = 0; i < chunk_length; i++)
            evidence[done + i] = by_memory[i * memories + tracker.chosen];
        tracker.slots += chunk_length;
        if (tracker.slots % period == 0) {
            tracker.chosen = 0;
            // Skip averages whose time constant is longer than the signal so far: it is too early
            // to tell whether they lag behind a rotation.
            for (size_t m = 1; m < memories && axis_tracker::lengths[m] <= tracker.slots; m++)
                if (tracker.fits[m] > tracker.fits[tracker.chosen])
                    tracker.chosen = m;
        }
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

void coherent_evidence(const stokes_chunk& stokes, const std::array<double, 3>& axis,
                       double* evidence)
{
    HWY_DYNAMIC_DISPATCH(coherent_evidence)(stokes, axis, evidence);
}

void differential_evidence(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(differential_evidence)(stokes, sign_only, evidence);
}

void axis_tracker::track(const stokes_chunk& stokes, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(track)(*this, stokes, evidence);
}

} // namespace gr::ris::simd
#endif
