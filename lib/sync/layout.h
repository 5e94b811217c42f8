// The slots of a burst, as docs/packets.md gives them:
//
//     tone, preamble, header, references, stretch, references, ..., stretch, references, gap
//
// All but the stretches are the beacon: one pattern and carrier, times a sign.
#pragma once

#include "simd/correlation.h"

#include <vector>

namespace gr::ris::layout {

/// Barker's code, in an outer one whose sidelobes are the lowest at any frequency offset.
constexpr simd::nested_code preamble_code = {
    {1, 1, 1, -1, -1, 1, -1}, {-1, 1, 1, -1, -1, 1, -1, -1, -1, 1, 1, 1, 1, -1, 1, -1, 1, 1}};

constexpr size_t long_slot = 16; ///< Samples from which a burst opens with a plain tone.
constexpr size_t tone = 80;
constexpr size_t preamble = simd::nested_code::span / 2;
constexpr size_t header = 280;
constexpr size_t lead_in = preamble + header;
constexpr size_t references = 4;
constexpr size_t segment = 60;
constexpr size_t spacing = references + segment;
constexpr size_t gap = 16;

constexpr float preamble_sign(size_t slot)
{
    constexpr size_t inner = simd::nested_code::inner_length;
    return preamble_code.outer[slot / inner] * preamble_code.inner[slot % inner];
}

/// The outer two are positive: QRM's points lie near its beacon, and a step of twice their size
/// beside them would smear into them.
constexpr float reference_sign(size_t slot)
{
    return slot == 0 || slot == references - 1 ? 1 : -1;
}

constexpr size_t segments(size_t content)
{
    return (content + segment - 1) / segment;
}

/// From the preamble's first slot to the last reference, for so many slots of content.
constexpr size_t slots(size_t content)
{
    return lead_in + segments(content) * spacing + references;
}

} // namespace gr::ris::layout
