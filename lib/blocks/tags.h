// Converts the values of the ris_codebook, ris_csi and ris_burst tags to and from plain PMT
// dictionaries, whose keys docs/reference/blocks.md and docs/reference/packets.md list. Parsing
// throws if a value is malformed, and ignores unknown keys.
#pragma once

#include "channel/codebook.h"
#include "channel/state.h"

#include <pmt/pmt.h>

#include <optional>

namespace gr::ris {

const pmt::pmt_t& codebook_key();
const pmt::pmt_t& csi_key();
const pmt::pmt_t& burst_key();

pmt::pmt_t to_pmt(const codebook& book);
pmt::pmt_t to_pmt(const csi& csi);

/// Extra fields of a `ris_codebook` tag: the number of the frame that starts there, and the seed of
/// the channel for which the codebook was designed.
struct frame_mark {
    uint64_t frame;
    uint64_t seed;
};

pmt::pmt_t to_pmt(const codebook& book, const frame_mark& mark);
std::optional<frame_mark> mark_of(const pmt::pmt_t& value);

/// The value of a `ris_burst` tag, which marks the first slot of a burst. A period of silence also
/// counts as a burst, with `idle` set. `slot_duration` is in seconds.
struct burst_mark {
    uint64_t number;
    uint64_t slots;
    double slot_duration;
    bool idle;
};

pmt::pmt_t to_pmt(const burst_mark& mark);
void from_pmt(const pmt::pmt_t& value, burst_mark& mark);

void from_pmt(const pmt::pmt_t& value, codebook& book);
void from_pmt(const pmt::pmt_t& value, csi& csi);

} // namespace gr::ris
