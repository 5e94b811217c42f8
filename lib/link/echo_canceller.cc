#include "link/echo_canceller.h"

#include "sync/layout.h"

namespace gr::ris {
namespace {

/// The range of echo delays that are fitted, in slots. A negative lag is a precursor.
constexpr int first_lag = -2, last_lag = 5;
/// The prior power of an echo, as a fraction of the signal's power. It sets the regularisation of
/// the fit.
constexpr float typical_echo = 0.03;
constexpr int sweeps = 3;

/// Converts the number of a content slot to its time index in `d_sent`. `d_sent` also holds the
/// phase references, and is padded with silence at both ends.
size_t time_of(size_t slot)
{
    return last_lag + slot + (slot / layout::segment + 1) * layout::references;
}

} // namespace

echo_canceller::echo_canceller(const burst_plan& plan, const burst_content& content)
    : d_plan(plan), d_content(content), d_transmitter(plan.modulation->make_transmitter()),
      d_book(d_transmitter->design(plan.flat_channel())),
      d_emitters(plan.shape.transmitters *
                     (d_book.for_mirrors() ? plan.shape.elements : d_book.patterns()) +
                 1),
      d_sent((time_of(content.slots) - first_lag) * plan.shape.transmitters),
      d_taps(plan.shape.receivers * (last_lag - first_lag + 1) * d_emitters),
      d_cleaned(content), d_estimate{plan.shape.receivers, {}, content.noise_power}
{
    const size_t antennas = plan.shape.transmitters;
    for (size_t slot = 0; slot <= content.slots; slot += layout::segment)
        for (size_t k = 0; k < layout::references; k++)
            d_sent[(time_of(slot) - layout::references + k) * antennas] = {
                uint32_t(d_emitters - 1), layout::reference_sign(k)};
    for (size_t slot = 0; slot < plan.pilot_slots(); slot++)
        for (size_t t = 0, probe = slot % plan.probes; t < antennas; t++)
            note(slot, d_book.probe_patterns[probe], t,
                 d_book.probe_carriers[probe * antennas + t]);
}

void echo_canceller::fit(const bits& decided)
{
    note_data(decided);
    const size_t transmitters = d_plan.shape.transmitters, receivers = d_plan.shape.receivers,
                 slots = d_content.slots;
    const double power = energy_of(d_content.means.data(), receivers * slots) / (receivers * slots);
    const auto ridge = float(std::max(d_estimate.noise_power / power, 1e-6));
    d_cleaned.means = d_content.means;
    d_estimate.probes.assign(d_plan.probes * receivers, 0);
    d_estimate.noise_power = 0;

    for (size_t r = 0; r < receivers; r++) {
        cfloat* residual = &d_cleaned.means[r * slots];
        for (int lag = first_lag; lag <= last_lag; lag++)
            subtract(lag, taps_of(r, lag), residual);
        for (int sweep = 0; sweep < sweeps; sweep++) {
            refine(0, ridge, taps_of(r, 0), residual);
            for (int lag = first_lag; lag <= last_lag; lag++)
                if (lag != 0)
                    refine(lag, ridge / typical_echo, taps_of(r, lag), residual);
        }
        d_estimate.noise_power += energy_of(residual, slots) / (receivers * slots);

        const cfloat* main = taps_of(r, 0);
        each_emission(0, [&](size_t slot, const emission& sent) {
            residual[slot] += main[sent.emitter] * sent.carrier;
        });
        for (size_t probe = 0; probe < d_plan.probes; probe++)
            for (size_t t = 0; t < transmitters; t++)
                d_estimate.probes[probe * receivers + r] +=
                    main[emitter_of(d_book.probe_patterns[probe], t)] *
                    d_book.probe_carriers[probe * transmitters + t];
    }
}

void echo_canceller::note(size_t slot, uint32_t pattern, size_t antenna, cfloat carrier)
{
    d_sent[time_of(slot) * d_plan.shape.transmitters + antenna] = {emitter_of(pattern, antenna),
                                                                   carrier};
}

void echo_canceller::note_data(const bits& decided)
{
    const size_t antennas = d_plan.shape.transmitters,
                 symbols = decided.size() / d_plan.symbol.bits,
                 slots = symbols * d_plan.symbol.slots;
    std::vector<cfloat> carriers(antennas * slots);
    std::vector<uint32_t> patterns(slots);
    d_transmitter->map_bits(d_book, decided.data(), symbols, {carriers.data(), antennas, slots},
                            patterns.data());
    for (size_t slot = 0; slot < slots; slot++)
        for (size_t t = 0; t < antennas; t++)
            note(d_plan.first_data_slot() + slot, patterns[slot], t, carriers[t * slots + slot]);
}

uint32_t echo_canceller::emitter_of(uint32_t pattern, size_t antenna) const
{
    const size_t antennas = d_plan.shape.transmitters;
    return (d_book.for_mirrors() ? d_book.settings[pattern * antennas + antenna] : pattern) *
               antennas +
           antenna;
}

cfloat* echo_canceller::taps_of(size_t receiver, int lag)
{
    return &d_taps[(receiver * (last_lag - first_lag + 1) + lag - first_lag) * d_emitters];
}

/// Calls `visit(slot, emission)` for every content slot and transmit antenna, with the emission
/// from `lag` slots earlier.
template <class Visit>
void echo_canceller::each_emission(int lag, Visit visit) const
{
    const size_t antennas = d_plan.shape.transmitters;
    for (size_t slot = 0; slot < d_content.slots; slot++)
        for (size_t t = 0; t < antennas; t++)
            visit(slot, d_sent[(time_of(slot) - lag) * antennas + t]);
}

void echo_canceller::subtract(int lag, const cfloat* taps, cfloat* slots) const
{
    each_emission(lag, [&](size_t slot, const emission& sent) {
        slots[slot] -= taps[sent.emitter] * sent.carrier;
    });
}

/// Takes one step towards the least-squares taps of one lag, and keeps the `residual` up to date.
/// `ridge` pulls the taps of rarely used emitters towards zero.
void echo_canceller::refine(int lag, float ridge, cfloat* taps, cfloat* residual) const
{
    // The antennas are updated one after another. If they were updated at once, antennas that
    // always send together would each be fitted to the whole residual.
    for (size_t antenna = 0, antennas = d_plan.shape.transmitters; antenna < antennas; antenna++) {
        const auto sent = [&](size_t slot) -> const emission& {
            return d_sent[(time_of(slot) - lag) * antennas + antenna];
        };
        std::vector<cfloat> steps(d_emitters);
        std::vector<float> energies(d_emitters);
        for (size_t slot = 0; slot < d_content.slots; slot++) {
            const auto& [emitter, carrier] = sent(slot);
            steps[emitter] += residual[slot] * std::conj(carrier);
            energies[emitter] += std::norm(carrier);
        }
        for (size_t emitter = 0; emitter < d_emitters; emitter++)
            if (energies[emitter] > 0) {
                steps[emitter] =
                    (steps[emitter] - ridge * taps[emitter]) / (energies[emitter] + ridge);
                taps[emitter] += steps[emitter];
            }
        for (size_t slot = 0; slot < d_content.slots; slot++) {
            const auto& [emitter, carrier] = sent(slot);
            residual[slot] -= steps[emitter] * carrier;
        }
    }
}

} // namespace gr::ris
