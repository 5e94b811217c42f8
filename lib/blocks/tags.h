// The values of the ris_codebook, ris_csi and ris_burst tags: plain PMT dictionaries, as
// docs/blocks.md gives them. Readers refuse a value that is malformed, and ignore keys that they do
// not know.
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

/// The frame that starts with a codebook, and the seed of the channel that it was designed from.
struct frame_mark {
    uint64_t frame;
    uint64_t seed;
};

pmt::pmt_t to_pmt(const codebook& book, const frame_mark& mark);
std::optional<frame_mark> mark_of(const pmt::pmt_t& value);

/// The slots from the tag on that a transmitter released as one. Idle time counts too.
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
