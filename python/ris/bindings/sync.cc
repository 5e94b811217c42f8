// Binds the packet receiver's stages one by one, so that each can be tested alone.
#include "bindings.h"

#include "sync/conditioner.h"
#include "sync/inspection.h"
#include "sync/layout.h"
#include "sync/preamble_search.h"
#include "sync/tone_follower.h"
#include "sync/tracking.h"

namespace gr::ris {
namespace {

sample_block block_of(const array<cfloat>& rows)
{
    if (rows.ndim() != 2 || rows.size() == 0 || size_t(rows.shape(0)) > limits::scheme_antennas)
        refuse("`samples` must have the shape (antennas, samples), but has ", shape_of(rows));
    check_finite("samples", rows);
    sample_block block(rows.shape(0), rows.shape(1));
    std::copy_n(rows.data(), rows.size(), block[0]);
    return block;
}

array<cfloat> array_of(const sample_block& block)
{
    return new_array({block.antennas(), block.length()}, block[0]);
}

/// Returns each tone's frequency and amplitudes, and the samples without the tones.
py::tuple extract_tones(const array<cfloat>& samples)
{
    auto block = block_of(samples);
    py::list found;
    for (const tone& each : tone_finder(block.length()).extract(block, 0, 0))
        found.append(py::make_tuple(each.frequency, each.amplitudes));
    return py::make_tuple(found, array_of(block));
}

/// Estimates each antenna's impulse response, and equalizes the samples. Returns one {delay: gain}
/// dictionary per antenna, and the equalized samples.
py::tuple equalize(const array<cfloat>& samples, const std::vector<float>& waveform,
                   double noise_to_signal)
{
    auto block = block_of(samples);
    equalizer inverse(block.length() / 8);
    if (inverse.block_length() != block.length() || waveform.size() <= block.length() ||
        (waveform.size() - block.length()) % 2 || waveform.size() > block.length() + 200)
        refuse("there must be a power of two of `samples`, and `waveform` must overhang both ends "
               "by up to 100");
    const auto responses =
        echo_estimator(waveform, (waveform.size() - block.length()) / 2, 1).estimate(block);
    std::vector<std::map<ptrdiff_t, cdouble>> taps(responses.size());
    for (size_t antenna = 0; antenna < taps.size(); antenna++)
        for (const auto& [delay, gain] : responses[antenna].taps)
            taps[antenna][delay] = gain;
    inverse.design(responses, noise_to_signal);
    inverse.filter(block);
    return py::make_tuple(taps, array_of(block));
}

std::vector<double> find_preambles(const array<cfloat>& samples, size_t samples_per_slot)
{
    const auto block = block_of(samples);
    matched_filter filter(block.antennas(),
                          checked_count("samples_per_slot", samples_per_slot, 2, 64), 0, false);
    filter.append(block.streams(), block.length());
    std::vector<double> starts;
    for (preamble_search search; const auto start = search.next(filter);)
        starts.push_back(*start);
    return starts;
}

bool is_impaired(const array<cfloat>& slots, const std::vector<float>& signs)
{
    const auto block = block_of(slots);
    if (block.length() != layout::lead_in || signs.size() != layout::lead_in)
        refuse("there must be ", layout::lead_in, " `slots` and as many `signs`");
    return burst_inspector().is_impaired(block, signs);
}

/// Subtracts an interfering tone at `frequency`, in radians per slot, and returns the slots that
/// lie between the phase references. `slots` must run from the burst's first phase reference to its
/// last.
array<cfloat> follow_tone(const array<cfloat>& slots, double frequency)
{
    using namespace layout;
    const auto block = block_of(slots);
    const size_t count = block.length() / spacing;
    if (block.antennas() != 1 || block.length() % spacing != references)
        refuse("`slots` must be one antenna's, and end with a group of phase references");
    sample_block known(1, (count + 1) * references), content(1, count * segment);
    for (size_t group = 0; group <= count; group++)
        std::copy_n(block[0] + group * spacing, references, known[0] + group * references);
    const tone_follower follower({frequency}, {0, 1}, false, known);
    for (size_t k = 0; k < count; k++) {
        std::copy_n(block[0] + k * spacing + references, segment, content[0] + k * segment);
        follower.subtract(0, k, content[0] + k * segment);
    }
    return array_of(content);
}

} // namespace

void bind_sync(py::module_& module)
{
    module.def("extract_tones", &extract_tones, "samples"_a);
    module.def("equalize", &equalize, "samples"_a, "waveform"_a, "noise_to_signal"_a);
    module.def("find_preambles", &find_preambles, "samples"_a, "samples_per_slot"_a);
    module.def("is_impaired", &is_impaired, "slots"_a, "signs"_a);
    module.def("follow_tone", &follow_tone, "slots"_a, "frequency"_a);
    module.def("follow_drift", &follow_drift, "values"_a, "steady"_a);
}

} // namespace gr::ris
