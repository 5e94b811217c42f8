#include "link/demodulator.h"

#include "link/echo_canceller.h"
#include "sync/layout.h"
#include "sync/tracking.h"
#include "sync/wander_tracker.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Returns weights that scale every antenna down to the power of the weakest one, indexed as
/// [antenna][segment]. The result is empty if the antennas' powers are already equal.
///
/// A blind polarization detector needs equal gains on its antennas. Its two polarization states are
/// orthogonal and equally likely, so the antennas receive equal mean power under any rotation. Any
/// imbalance therefore comes from the gains.
std::vector<float> balancing_weights(const burst_content& content, size_t antennas)
{
    const size_t segments = content.slots / layout::segment;
    if (segments < 4)
        return {};
    std::vector<std::vector<cdouble>> shares(antennas, std::vector<cdouble>(segments - 1));
    // Skip the last segment, which may be almost empty.
    for (size_t segment = 0; segment + 1 < segments; segment++) {
        double total = 0;
        for (size_t r = 0; r < antennas; r++)
            total += (shares[r][segment] = content.energy(r, segment)).real();
        for (auto& own : shares)
            own[segment] = total > 0 ? own[segment] * (antennas / total) : 1;
    }

    bool is_balanced = true;
    for (auto& own : shares) {
        const auto smoothed = follow_drift(own, 1);
        is_balanced &= !smoothed;
        own = smoothed.value_or(std::vector<cdouble>(own.size(), 1));
        own.push_back(own.back());
    }
    std::vector<float> weights(is_balanced ? 0 : antennas * segments);
    for (size_t i = 0; i < weights.size(); i++) {
        const auto share = [&](size_t r) { return std::max(shares[r][i % segments].real(), 0.01); };
        double least = HUGE_VAL;
        for (size_t r = 0; r < antennas; r++)
            least = std::min(least, share(r));
        weights[i] = std::sqrt(least / share(i / segments));
    }
    return weights;
}

} // namespace

void demodulator::remove_wander(const header& header, burst_content& content) const
{
    csi estimate{d_plan.shape.receivers, {}, 0};
    average_pilots(content, estimate);
    const size_t slots = d_plan.content_slots(header);
    track_wander(content, estimate.probes, d_plan.pilot_slots(), slots);
    // Zero the last segment's padding. It carries the beacon, and must not count towards the
    // packet's power.
    for (size_t r = 0; r < d_plan.shape.receivers; r++)
        std::fill_n(content.means.begin() + r * content.slots + slots, content.slots - slots, 0);
}

bool demodulator::points_coincide(const burst_content& content) const
{
    csi estimate{d_plan.shape.receivers, {}, 0};
    average_pilots(content, estimate);
    return d_crowding.points_coincide(estimate, content.beacon_power);
}

demodulator::result demodulator::demodulate(const header& header, const burst_content& content,
                                            double least_noise_power, coding& coding)
{
    csi estimate{d_plan.shape.receivers, {}, 0};
    const double evm = average_pilots(content, estimate);
    estimate.noise_power = std::max(estimate.noise_power, least_noise_power);

    const size_t symbols = d_plan.symbols(header), width = d_plan.symbol.bits;
    if (header.kind == burst_kind::coded)
        return {coding.decode(header, llrs_of(header, content, estimate)), evm,
                estimate.noise_power};
    bits decided(symbols * width);
    detect(content, estimate, symbols, [&](const input_streams& slots, size_t first, size_t count) {
        d_receiver->decide_bits(slots, count, &decided[first * width]);
    });
    return {coding.decode(header, std::move(decided)), evm, estimate.noise_power};
}

std::optional<demodulator::result>
demodulator::cancel_echoes(const header& header, const burst_content& content, coding& coding)
{
    // The iteration stops early after `patience` consecutive rounds that each lower the noise power
    // by less than 1%.
    constexpr int most_rounds = 32, patience = 3;
    csi estimate{d_plan.shape.receivers, {}, 0};
    const double evm = average_pilots(content, estimate);
    estimate.noise_power = std::max(estimate.noise_power, content.noise_power);
    echo_canceller canceller(d_plan, content);
    double least_noise = HUGE_VAL;
    for (int round = 0, stalled = 0; round < most_rounds && stalled < patience; round++) {
        const auto llrs = llrs_of(header, canceller.cleaned(), estimate);
        bits decided(llrs.size());
        std::transform(llrs.begin(), llrs.end(), decided.begin(),
                       [](float llr) { return llr > 0; });
        const auto decoded = header.kind == burst_kind::coded ? coding.decode(header, llrs)
                                                              : coding.decode(header, decided);
        if (decoded.crc_ok)
            return result{decoded, evm, estimate.noise_power};
        canceller.fit(decided);
        estimate = canceller.estimate();
        stalled = estimate.noise_power < 0.99 * least_noise ? 0 : stalled + 1;
        least_noise = std::min(least_noise, estimate.noise_power);
    }
    return std::nullopt;
}

std::vector<float> demodulator::llrs_of(const header& header, const burst_content& content,
                                        const csi& estimate)
{
    const size_t symbols = d_plan.symbols(header), width = d_plan.symbol.bits;
    std::vector<float> llrs(symbols * width);
    detect(content, estimate, symbols, [&](const input_streams& slots, size_t first, size_t count) {
        d_receiver->llrs(slots, count, &llrs[first * width]);
    });
    return llrs;
}

/// Gives the detector its CSI, and calls `detect(slots, first, count)` for runs of data symbols.
template <class Detect>
void demodulator::detect(const burst_content& content, const csi& estimate, size_t symbols,
                         Detect detect)
{
    const size_t receivers = estimate.receivers, length = d_plan.symbol.slots,
                 segments = content.slots / layout::segment,
                 run = std::max<size_t>(1, layout::segment / length);
    // Dividing by a fading gain has scaled the noise too. So the slots and the probes are
    // multiplied by the gain again, which makes the detector weight each antenna and segment by its
    // SNR.
    const auto weights = d_plan.probes ? content.gains : balancing_weights(content, receivers);
    const input_streams means(content.means.data(), receivers, content.slots);
    sample_block weighted(receivers, weights.empty() ? 0 : run * length);
    // This returns `count` weighted symbols starting at `slot`, and gives the detector the CSI with
    // the same weights.
    const auto symbols_at = [&](size_t slot, size_t count) {
        if (weights.empty())
            return means + slot;
        csi now = estimate;
        now.slot = slot + 1; // Slot 0 would start a new frame.
        const size_t segment = (slot + count * length / 2) / layout::segment;
        for (size_t r = 0; r < receivers; r++) {
            const float weight = weights[r * segments + segment];
            for (size_t k = 0; k < count * length; k++)
                weighted[r][k] = weight * means[r][slot + k];
            for (size_t probe = 0; probe < d_plan.probes; probe++)
                now.probes[probe * receivers + r] *= weight;
        }
        d_receiver->set_csi(now);
        return weighted.streams();
    };

    d_receiver->set_csi(estimate);
    for (size_t k = 0; k < d_plan.symbol.references; k++)
        d_receiver->read_reference(symbols_at(d_plan.pilot_slots() + k * length, 1));
    for (size_t first = 0, count; first < symbols; first += count) {
        count = weights.empty() ? symbols : std::min(run, symbols - first);
        detect(symbols_at(d_plan.first_data_slot() + first * length, count), first, count);
    }
}

/// Estimates the received probes and the noise power from the pilots. Returns the pilots' EVM or,
/// if there are no pilots, the EVM of the phase references.
double demodulator::average_pilots(const burst_content& content, csi& estimate) const
{
    const size_t receivers = estimate.receivers, probes = d_plan.probes,
                 repeats = d_plan.pilot_repeats;
    double error = content.noise_power, power = content.beacon_power;
    if (probes > 0)
        error = power = 0;
    for (size_t probe = 0; probe < probes; probe++)
        for (size_t r = 0; r < receivers; r++) {
            const cfloat* pilots = &content.means[r * content.slots + probe];
            cdouble mean = 0;
            for (size_t k = 0; k < repeats; k++)
                mean += cdouble(pilots[k * probes]) / double(repeats);
            for (size_t k = 0; k < repeats; k++)
                error += std::norm(cdouble(pilots[k * probes]) - mean) /
                         ((repeats - 1) * probes * receivers);
            power += std::norm(mean) / (probes * receivers);
            estimate.probes.emplace_back(mean);
        }
    estimate.noise_power = std::max(error, 1e-15 * content.beacon_power);
    return power > 0 ? std::sqrt(error / power) : 1;
}

} // namespace gr::ris
