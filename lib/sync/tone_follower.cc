#include "sync/tone_follower.h"

#include "sync/layout.h"
#include "sync/tracking.h"

namespace gr::ris {

tone_follower::tone_follower(const std::vector<double>& frequencies, slot_clock clock,
                             bool is_external, sample_block& references)
    : d_clock(clock), d_is_external(is_external)
{
    for (const double frequency : frequencies)
        for (size_t antenna = 0; antenna < references.antennas(); antenna++)
            follow(antenna, frequency, references[antenna],
                   references.length() / layout::references);
}

void tone_follower::follow(size_t antenna, double frequency, cfloat* references, size_t groups)
{
    constexpr size_t count = layout::references;
    // The beacon's gain is unknown, so only the component of the tone that is orthogonal to the
    // references' signs can be measured. That component has at least a third of the tone's power.
    // With an external carrier, the tone's mean cannot be measured either. A tone close to the
    // carrier is then skipped, because too little of it is left to measure.
    constexpr double least_share = 0.03;
    cdouble wave[count], weights[count], along_signs = 0, hidden_mean = 0;
    for (size_t k = 0; k < count; k++) {
        wave[k] = phasor(frequency, k);
        along_signs += wave[k] * double(layout::reference_sign(k)) / double(count);
        hidden_mean += d_is_external ? wave[k] / double(count) : 0;
    }
    const double share = 1 - std::norm(along_signs) - std::norm(hidden_mean);
    if (share < least_share)
        return;
    for (size_t k = 0; k < count; k++)
        weights[k] =
            std::conj(wave[k] - along_signs * double(layout::reference_sign(k)) - hidden_mean) /
            (count * share);

    // The conditioner has cancelled the tone fully in the preamble and the header, so the
    // measurements there are taken as zero.
    constexpr size_t zeros = layout::early_measurements;
    std::vector<cdouble> measured(zeros + groups);
    for (size_t group = 0; group < groups; group++) {
        for (size_t k = 0; k < count; k++)
            measured[zeros + group] += weights[k] * cdouble(references[group * count + k]);
        measured[zeros + group] /= phasor(frequency, layout::first_reference(group));
    }
    const auto smoothed = follow_drift(measured, 0);
    if (!smoothed)
        return;
    d_tracks.push_back({antenna, frequency, {smoothed->begin() + zeros, smoothed->end()}});
    for (size_t group = 0; group < groups; group++) {
        const cdouble first =
            d_tracks.back().amplitudes[group] * phasor(frequency, layout::first_reference(group));
        for (size_t k = 0; k < count; k++)
            references[group * count + k] -= cfloat(first * wave[k]);
    }
}

void tone_follower::subtract(size_t antenna, size_t segment, cfloat* slots) const
{
    for (const auto& [its_antenna, frequency, amplitudes] : d_tracks) {
        if (its_antenna != antenna)
            continue;
        cfloat wave[layout::segment];
        for (size_t k = 0; k < layout::segment; k++)
            wave[k] = cfloat(layout::between(amplitudes[segment], amplitudes[segment + 1], k));
        rotate_phase(wave, layout::segment,
                     phasor(frequency, layout::first_reference(segment) + layout::references),
                     phasor(frequency, 1));
        for (size_t k = 0; k < layout::segment; k++)
            slots[k] -= wave[k];
    }
}

} // namespace gr::ris
