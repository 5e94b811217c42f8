// The values of the ris_codebook and ris_csi tags: plain PMT dictionaries, as docs/blocks.md gives
// them. Readers refuse a value that is malformed, and ignore keys that they do not know.
#pragma once

#include "channel/codebook.h"
#include "channel/state.h"

#include <pmt/pmt.h>

#include <optional>

namespace gr::ris {

const pmt::pmt_t& codebook_key();
const pmt::pmt_t& csi_key();

pmt::pmt_t to_pmt(const codebook& book);
pmt::pmt_t to_pmt(const csi& csi);

/// The frame that starts with a codebook, and the seed of the channel that it was designed from.
struct frame_mark {
    uint64_t frame;
    uint64_t seed;
};

pmt::pmt_t to_pmt(const codebook& book, const frame_mark& mark);
std::optional<frame_mark> mark_of(const pmt::pmt_t& value);

void from_pmt(const pmt::pmt_t& value, codebook& book);
void from_pmt(const pmt::pmt_t& value, csi& csi);

} // namespace gr::ris
