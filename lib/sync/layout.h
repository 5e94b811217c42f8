// The layout of a burst, which README.md also describes. Lengths are in slots.
//
//     tone, preamble, header, references, segment, references, ..., segment, references, gap
//
// The segments carry the content: pilots and payload, or a sounding. All other parts but the silent
// gap send the beacon, which is one fixed pattern and carrier, modulated with BPSK.
#pragma once

#include "simd/correlation.h"

#include <vector>

namespace gr::ris::layout {

/// The preamble is a 7-chip Barker code nested in an 18-chip outer code, which was chosen for the
/// lowest sidelobes over all CFOs.
constexpr simd::nested_code preamble_code = {
    {1, 1, 1, -1, -1, 1, -1}, {-1, 1, 1, -1, -1, 1, -1, -1, -1, 1, 1, 1, 1, -1, 1, -1, 1, 1}};

/// Bursts with at least this many samples per slot start with a tone, for coarse CFO estimation.
constexpr size_t long_slot = 16;
constexpr size_t tone = 80;
constexpr size_t preamble = simd::nested_code::span / 2;
constexpr size_t header = 280;
constexpr size_t lead_in = preamble + header;
/// The number of slots in each group of phase references, which track phase and timing.
constexpr size_t references = 4;
constexpr size_t segment = 60;
constexpr size_t spacing = references + segment;
constexpr size_t gap = 16;
/// Echoes are sought up to this many slots before and after the path that the search found.
constexpr size_t echo_slots = 5;
/// The number of phase measurements that are taken within the preamble and the header. They are
/// `spacing` slots apart, like the later groups of phase references, so all of a burst's phase
/// measurements are evenly spaced.
constexpr size_t early_measurements = lead_in / spacing;

constexpr float preamble_sign(size_t slot)
{
    constexpr size_t inner = simd::nested_code::inner_length;
    return preamble_code.outer[slot / inner] * preamble_code.inner[slot % inner];
}

/// Returns the sign of one slot in a group of phase references: +, -, -, +. The first and last are
/// positive because they border on data slots, and QRM's points lie close to the beacon. A negated
/// beacon next to such a point would be a large step, and would cause intersymbol interference.
constexpr float reference_sign(size_t slot)
{
    return slot == 0 || slot == references - 1 ? 1 : -1;
}

/// Returns the signs of the preamble, followed by those of the coded bits in `header`.
inline std::vector<float> lead_in_signs(const std::vector<uint8_t>& header)
{
    std::vector<float> signs;
    for (size_t slot = 0; slot < preamble; slot++)
        signs.push_back(preamble_sign(slot));
    for (const uint8_t bit : header)
        signs.push_back(bit ? 1 : -1);
    return signs;
}

/// Returns the first slot of a group of phase references, counted from the start of the preamble.
constexpr size_t first_reference(size_t group)
{
    return lead_in + group * spacing;
}

/// Interpolates linearly to one `slot` of a segment, from the values at the phase references
/// `before` and `after` that segment.
inline cdouble between(cdouble before, cdouble after, size_t slot)
{
    return before + (after - before) * ((slot + (references + 1) / 2.) / spacing);
}

/// Returns the number of segments that `content` slots fill.
constexpr size_t segments(size_t content)
{
    return (content + segment - 1) / segment;
}

/// Returns the number of slots from the start of the preamble to the end of the last phase
/// references, for a burst with `content` slots of content.
constexpr size_t slots(size_t content)
{
    return lead_in + segments(content) * spacing + references;
}

} // namespace gr::ris::layout
