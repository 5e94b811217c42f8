#include "simd/axis_tracker.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/axis_tracker.cc"
#include <hwy/foreach_target.h>

#include "simd/stokes-inl.h"

#include <cfloat>

HWY_BEFORE_NAMESPACE();
namespace gr::ris::simd::HWY_NAMESPACE {

constexpr size_t memories = axis_tracker::memories, longest = memories - 1;
constexpr size_t block_slots = axis_tracker::block_slots;
constexpr double longest_length = axis_tracker::lengths[longest];

/// A run of `count` consecutive slots within one block. `first` is the first slot's index in
/// `stokes`, and `number` is that slot's index in the frame.
struct stretch {
    const stokes_chunk& stokes;
    ptrdiff_t first;
    size_t count, number;
};

/// Returns the evidence (LLR times N0) that the polarization switched between two slots.
///
/// `along` and `previous` are the dot products of the current and the previous Stokes vector with
/// the tracked axis. `power` is the axis's squared length, and `product` is the dot product of the
/// two Stokes vectors. If both vectors lie near the axis, the result's magnitude is about the
/// smaller of their two projections on the axis.
template <bool sign_only, class D, class V>
HWY_INLINE V switch_evidence(D d, V along, V previous, V power, V product)
{
    constexpr double weight = axis_tracker::off_axis_weight;
    const auto switched = hn::MulSub(hn::Mul(along, previous), hn::Set(d, weight - 1),
                                     hn::Mul(product, hn::Mul(power, hn::Set(d, weight))));
    if constexpr (sign_only)
        return switched;
    const auto larger =
        hn::Max(hn::Max(hn::Abs(along), hn::Abs(previous)), hn::Sqrt(hn::Abs(switched)));
    return hn::Div(switched, hn::MulAdd(larger, hn::Sqrt(power), hn::Set(d, DBL_MIN)));
}

/// Per-slot values that are the same for all memories (the axis estimates of `axis_tracker`).
struct neighbours {
    double powers[block_slots]; ///< The squared length of each slot's Stokes vector.
    double inverse_powers[block_slots];
    /// The dot product of each slot's Stokes vector with the previous slot's.
    double products[block_slots];
    double least_fits[block_slots];
};

/// Each memory's evidence and score, for each slot of a `stretch`.
struct tracking {
    double evidence[block_slots][memories];
    double scores[block_slots][memories];
};

/// Computes the per-slot values that do not depend on the estimated axes.
///
/// An axis's fit is the squared cosine of its angle to a slot's Stokes vector. Even an axis that
/// cannot follow a fast rotation has a mean fit of 1/3 in noise, and of 1/2 at a high SNR.
/// `least_fits` is a baseline slightly above that mean, and is subtracted from each fit. Only an
/// axis that follows the signal then gets a positive score. The baseline rises with the SNR, which
/// is judged by how little the power changes from one slot to the next.
HWY_INLINE void compare_neighbours(const stretch& slots, neighbours& out)
{
    const auto one = hn::Set(dd, 1), tiny = hn::Set(dd, DBL_MIN);
    for (size_t i = 0; i < slots.count; i += hn::Lanes(dd)) {
        const ptrdiff_t at = slots.first + i;
        const auto s0 = load_stokes(dd, slots.stokes, at - 1),
                   s = load_stokes(dd, slots.stokes, at);
        const auto power0 = dot(s0, s0), power = dot(s, s);
        const auto steadiness =
            hn::Div(hn::Min(power, power0), hn::Max(hn::Max(power, power0), tiny));
        hn::StoreU(power, dd, out.powers + i);
        hn::StoreU(hn::Div(one, hn::Max(power, tiny)), dd, out.inverse_powers + i);
        hn::StoreU(dot(s, s0), dd, out.products + i);
        hn::StoreU(hn::MulAdd(steadiness, hn::Set(dd, 0.55), hn::Set(dd, 0.21)), dd,
                   out.least_fits + i);
    }
    if (slots.number == 0) // There is no axis yet for the first slot to fit.
        out.least_fits[0] = 0;
}

/// Updates every memory's axis and score, slot by slot. Each update depends on the previous slot's,
/// so the SIMD lanes hold different memories rather than different slots.
///
/// A slot with Stokes vector s updates an axis a to s + w a. The weight w is the memory's
/// forgetting factor, negated if a points away from s. The next slot's vector t has the dot product
/// t.s + w (t.a) with the updated axis. The loop uses this form because t.s and t.a can be computed
/// before w is known, so only one multiply-add has to wait for w.
template <bool sign_only>
HWY_INLINE void update_memories(axis_tracker& tracker, const stretch& slots, tracking& out)
{
    neighbours compared;
    compare_neighbours(slots, compared);
    hn::CappedTag<double, memories> d;
    const auto one = hn::Set(d, 1), least_power = hn::Set(d, 1e-240);
    for (size_t m = 0; m < memories; m += hn::Lanes(d)) {
        const auto load = [&](const double* row) HWY_ATTR { return hn::LoadU(d, row + m); };
        const auto store = [&](auto values, double* row)
                               HWY_ATTR { hn::StoreU(values, d, row + m); };
        // During a silence, an axis must not decay to denormal numbers, which are slow.
        const auto load_part = [&](size_t k) HWY_ATTR {
            const auto part = load(tracker.axes[k]);
            return hn::IfThenElseZero(hn::Gt(hn::Abs(part), hn::Set(d, 1e-140)), part);
        };
        const auto decay = hn::Sub(one, hn::Div(one, load(axis_tracker::lengths.data())));
        triple<decltype(d)> axis{load_part(0), load_part(1), load_part(2)};
        auto weight = load(tracker.weights), power = hn::Max(load(tracker.powers), least_power);
        auto previous = load(tracker.previous), score = load(tracker.scores);
        auto s = in_every_lane(d, slots.stokes.at(slots.first - 1));
        for (size_t i = 0; i < slots.count; i++) {
            const auto t = in_every_lane(d, slots.stokes.at(slots.first + i));
            const auto product = hn::Set(d, compared.products[i]);
            const auto along = hn::MulAdd(weight, dot(t, axis), product);
            axis = scale_and_add(weight, axis, s);
            s = t;
            weight = hn::CopySignToAbs(decay, along);

            const auto excess_fit = hn::MulSub(
                hn::Div(along, power), hn::Mul(along, hn::Set(d, compared.inverse_powers[i])),
                hn::Set(d, compared.least_fits[i]));
            score = hn::MulAdd(score, hn::Set(d, axis_tracker::score_decay), excess_fit);
            store(score, out.scores[i]);
            store(switch_evidence<sign_only>(d, along, previous, power, product), out.evidence[i]);

            previous = hn::MulAdd(weight, along, hn::Set(d, compared.powers[i]));
            power = hn::MulAdd(power, hn::Mul(decay, decay),
                               hn::Max(hn::MulAdd(weight, along, previous), least_power));
        }
        store(axis.x, tracker.axes[0]);
        store(axis.y, tracker.axes[1]);
        store(axis.z, tracker.axes[2]);
        store(weight, tracker.weights);
        store(power, tracker.powers);
        store(previous, tracker.previous);
        store(score, tracker.scores);
    }
}

/// Returns the memory with the highest score, or memory 0 if no score is positive. A memory is
/// skipped while its time constant exceeds the `slots` received so far, because its score cannot
/// yet show whether it lags behind a rotating channel.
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

template <bool sign_only>
void detect_with_memories(axis_tracker& tracker, const stretch& slots, double* evidence)
{
    tracking tracked;
    update_memories<sign_only>(tracker, slots, tracked);
    for (size_t i = 0; i < slots.count; i++) {
        evidence[i] = tracked.evidence[i][tracker.chosen];
        // After 64 slots the scores change slowly, so the best memory is chosen only every 8 slots.
        if (const size_t seen = slots.number + i + 1; seen < 64 || seen % 8 == 0)
            tracker.chosen = best_memory(tracked.scores[i], seen);
    }
}

HWY_INLINE double dot(const stokes_vector& a, const stokes_vector& b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

template <bool sign_only>
HWY_INLINE void detect_along(const stokes_vector& steady_axis, const stretch& slots,
                             double* evidence)
{
    const auto axis = in_every_lane(dd, steady_axis);
    for (size_t i = 0; i < slots.count; i += hn::Lanes(dd)) {
        const ptrdiff_t at = slots.first + i;
        const auto s0 = load_stokes(dd, slots.stokes, at - 1),
                   s = load_stokes(dd, slots.stokes, at);
        store_some(dd,
                   switch_evidence<sign_only>(dd, dot(s, axis), dot(s0, axis), dot(axis, axis),
                                              dot(s, s0)),
                   slots.count - i, evidence + i);
    }
}

/// Updates `steady_axis` with a whole block of slots, and returns true. It returns false instead,
/// and leaves the axis unchanged, if the channel seems to be rotating.
///
/// A fast rotation is assumed if much of the block's power lies off the axis. A slow rotation is
/// assumed if the slots all deviate from the axis in the same direction. Noise alone triggers the
/// second test in 1 block out of 140.
HWY_INLINE bool add_if_steady(stokes_vector& steady_axis, const stretch& block)
{
    // At most 4 lanes are used, because wider vectors would change the order of summation.
    hn::CappedTag<double, 4> d;
    const auto axis = in_every_lane(d, steady_axis);
    auto sums = in_every_lane(d, {});
    auto powers = hn::Zero(d), powers_along = powers;
    for (size_t i = 0; i < block_slots; i += hn::Lanes(d)) {
        const auto s = load_stokes(d, block.stokes, block.first + i);
        const auto along = dot(s, axis);
        sums = scale_and_add(hn::CopySignToAbs(hn::Set(d, 1), along), s, sums);
        powers = hn::Add(powers, dot(s, s));
        powers_along = hn::MulAdd(along, along, powers_along);
    }
    const auto total = [&](auto values) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(d, values)); };
    const stokes_vector sum = {total(sums.x), total(sums.y), total(sums.z)};
    // To avoid divisions, `power`, `off_axis` and `sum_off_axis` are all scaled by `axis_power`.
    const double axis_power = dot(steady_axis, steady_axis), sum_along = dot(sum, steady_axis);
    const double power = total(powers) * axis_power, off_axis = power - total(powers_along);
    const double sum_off_axis = dot(sum, sum) * axis_power - sum_along * sum_along;
    // The term 1e-3 * power lets a block pass if its deviation is too small to matter.
    if (!(off_axis < 0.4 * power && sum_off_axis < 4.5 * off_axis + 1e-3 * power))
        return false;
    for (size_t k = 0; k < 3; k++)
        steady_axis[k] = steady_axis[k] * (1 - block_slots / longest_length) + sum[k];
    return true;
}

/// Restarts every memory from the steady axis, scaled in proportion to the memory's time constant.
/// The scores are reset to zero. Otherwise a long memory's old high score would keep it in use
/// while the channel rotates.
HWY_INLINE void restart_memories(axis_tracker& tracker, const stokes_vector& previous_slot)
{
    for (size_t m = 0; m < memories; m++) {
        const double share = axis_tracker::lengths[m] / longest_length;
        for (size_t k = 0; k < 3; k++)
            tracker.axes[k][m] = share * tracker.steady_axis[k] - previous_slot[k];
        tracker.weights[m] = 1;
        tracker.scores[m] = 0;
        tracker.powers[m] = share * share * dot(tracker.steady_axis, tracker.steady_axis);
    }
}

/// Decides, at the end of a block, whether the channel counts as steady for the next one.
HWY_INLINE void finish_block(axis_tracker& tracker, const stretch& block)
{
    if (tracker.steady && !add_if_steady(tracker.steady_axis, block)) {
        tracker.steady = false;
        tracker.unsteady_since = tracker.slots;
        restart_memories(tracker, block.stokes.at(block.first - 1));
        double unused[block_slots];
        detect_with_memories<true>(tracker, block, unused);
    } else if (!tracker.steady && tracker.chosen == longest &&
               tracker.scores[longest] > axis_tracker::steady_score &&
               tracker.slots >= tracker.unsteady_since + longest_length) {
        tracker.steady = true;
        tracker.steady_axis = block.stokes.at(block.first + block_slots - 1);
        for (size_t k = 0; k < 3; k++)
            tracker.steady_axis[k] += tracker.weights[longest] * tracker.axes[k][longest];
    }
}

template <bool sign_only>
HWY_INLINE void detect(axis_tracker& tracker, const stokes_chunk& stokes, double* evidence)
{
    for (size_t done = 0; done < stokes.count;) {
        const size_t count =
            std::min(stokes.count - done, block_slots - tracker.slots % block_slots);
        const stretch slots{stokes, ptrdiff_t(done), count, tracker.slots};
        if (tracker.steady)
            detect_along<sign_only>(tracker.steady_axis, slots, evidence + done);
        else
            detect_with_memories<sign_only>(tracker, slots, evidence + done);
        done += count;
        tracker.slots += count;
        if (tracker.slots % block_slots == 0)
            finish_block(tracker, {stokes, ptrdiff_t(done) - ptrdiff_t(block_slots), block_slots,
                                   tracker.slots - block_slots});
    }
}

void track(axis_tracker& tracker, const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    if (sign_only)
        detect<true>(tracker, stokes, evidence);
    else
        detect<false>(tracker, stokes, evidence);
}

} // namespace gr::ris::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ris::simd {

HWY_EXPORT(track);

void axis_tracker::track(const stokes_chunk& stokes, bool sign_only, double* evidence)
{
    HWY_DYNAMIC_DISPATCH(track)(*this, stokes, sign_only, evidence);
}

} // namespace gr::ris::simd
#endif
