#include "link/external_patterns.h"

#include "channel/phasor.h"
#include "checks.h"
#include "optimizer/strongest_pattern.h"
#include "schemes/focusing.h"
#include "schemes/transceiver.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

cfloat opposite(cfloat coefficient, const std::vector<cfloat>& states)
{
    if (states.empty())
        return -coefficient;
    return *std::max_element(states.begin(), states.end(), [&](cfloat a, cfloat b) {
        return std::norm(a - coefficient) < std::norm(b - coefficient);
    });
}

/// Returns advice on which setting to change so that the scheme does not modulate its carrier.
const char* remedy(const scheme& scheme)
{
    if (scheme.name() == "qrm")
        return "set `psk_from` to surface, or `psk_bits` to 0";
    if (scheme.name() == "qam")
        return "set `symbols_from` to surface";
    return "choose qam, qrm, dpolsk, or a scheme of your own whose probes all have one carrier";
}

/// Minimises the received power by coordinate descent, starting from `pattern`. Each element in
/// turn takes its best state, until a whole pass hardly lowers the power.
std::vector<cfloat> weakest_pattern(const channel_state& channel, const std::vector<cfloat>& states,
                                    std::vector<cfloat> pattern)
{
    cdouble received = channel.direct[0];
    for (size_t n = 0; n < pattern.size(); n++)
        received += cdouble(channel.cascade[n] * pattern[n]);
    for (double before = HUGE_VAL; std::norm(received) < 0.999 * before;) {
        before = std::norm(received);
        for (size_t n = 0; n < pattern.size(); n++) {
            const cdouble gain = channel.cascade[n], rest = received - gain * cdouble(pattern[n]);
            const auto weaker = [&](cdouble a, cdouble b) {
                return std::norm(rest + gain * a) < std::norm(rest + gain * b);
            };
            pattern[n] = states.empty() ? phase_of(-rest * std::conj(gain))
                                        : *std::min_element(states.begin(), states.end(), weaker);
            received = rest + gain * cdouble(pattern[n]);
        }
    }
    return pattern;
}

} // namespace

std::vector<cfloat> checked_steady_carrier(const scheme& scheme, const codebook& book)
{
    constexpr size_t most_bits = 16;
    const auto refuse_because = [&](const char* reason) {
        refuse("with an external `carrier` the surface alone must carry the data, but ",
               scheme.name(), reason, ": ", remedy(scheme));
    };
    if (!scheme.its_surface())
        refuse_because(" has no surface");
    if (book.patterns() >= limits::patterns)
        refuse("an external `carrier` needs one more pattern than the scheme has, and a codebook "
               "holds at most ",
               limits::patterns);

    const size_t antennas = book.transmitters();
    std::vector<uint32_t> labels(size_t(1) << std::min(scheme.format().bits, most_bits));
    std::iota(labels.begin(), labels.end(), 0);
    const size_t slots = labels.size() * scheme.format().slots;
    std::vector<cfloat> carriers(antennas * slots);
    std::vector<uint32_t> patterns(slots);
    scheme.make_transmitter()->map(book, labels.data(), labels.size(),
                                   {carriers.data(), antennas, slots}, patterns.data());

    const std::vector<cfloat> steady(&book.probe_carriers[0], &book.probe_carriers[0] + antennas);
    bool is_steady = std::any_of(steady.begin(), steady.end(), [](cfloat c) { return c != 0.f; });
    for (size_t i = 0; i < carriers.size(); i++)
        is_steady &= carriers[i] == steady[i / slots];
    for (size_t i = 0; i < book.probe_carriers.size(); i++)
        is_steady &= book.probe_carriers[i] == steady[i % antennas];
    if (!is_steady)
        refuse_because(antennas > 1 ? " switches or modulates its carriers"
                                    : " modulates its carrier");
    // The receiver tracks the carrier's phase with the probes, so every pattern needs a probe.
    std::vector<bool> is_probed(book.patterns());
    for (const uint32_t pattern : book.probe_patterns)
        is_probed[pattern] = true;
    if (!std::all_of(patterns.begin(), patterns.end(), [&](uint32_t p) { return is_probed[p]; }))
        refuse_because(" has patterns that its pilots do not show");
    return steady;
}

codebook opposite_codebook(codebook book, const std::vector<cfloat>& states)
{
    const size_t elements = book.elements(), settings = book.setting_layers.size();
    check_table_size(settings, elements);
    std::vector<cfloat> layers;
    for (size_t setting = 0; setting < settings; setting++) {
        const cfloat* layer =
            &book.layers[std::exchange(book.setting_layers[setting], setting) * elements];
        const cfloat factor = std::exchange(book.setting_factors[setting], 1);
        for (size_t n = 0; n < elements; n++)
            layers.push_back(opposite(factor * layer[n], states));
    }
    book.layers = std::move(layers);
    return book;
}

void add_opposite(codebook& book, size_t pattern, const std::vector<cfloat>& states)
{
    book.setting_layers.push_back(book.layer_count());
    book.setting_factors.push_back(1);
    for (size_t n = 0; n < book.elements(); n++)
        book.layers.push_back(opposite(book.coefficient(pattern, n), states));
    book.settings.insert(book.settings.end(), book.groups, book.setting_layers.size() - 1);
}

codebook envelope_codebook(const channel_state& channel, const std::vector<cfloat>& states)
{
    const auto strongest = strongest_pattern(channel, states);
    auto coefficients = weakest_pattern(channel, states, strongest);
    coefficients.insert(coefficients.end(), strongest.begin(), strongest.end());
    auto book = codebook_of_patterns(std::move(coefficients), strongest.size());
    book.probe_every_path(1);
    return book;
}

} // namespace gr::ris
