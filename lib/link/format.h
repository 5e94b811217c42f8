// The fields of a burst's header, and the burst sizes that follow from them.
#pragma once

#include <gnuradio/ris/packet_format.h>

#include "channel/codebook.h"

namespace gr::ris {

enum class burst_kind { plain, coded, sounding };

struct header {
    burst_kind kind = burst_kind::plain;
    uint16_t number = 0;
    size_t bytes = 0; ///< The length of a packet's payload.
    // A sounding burst measures `groups` groups, starting at `first_group`, and repeats its
    // patterns 2^`repeat_bits` times.
    size_t first_group = 0, groups = 0, repeat_bits = 0;
    /// Whether the surface modulates an external carrier. The header sends this as the format's
    /// version, which is 2 for an external carrier and 1 otherwise.
    bool is_external = false;
};

/// The sizes and tables that both ends of a link derive from its packet format.
struct burst_plan {
    static constexpr size_t max_bytes = 8192, max_groups = 1024;

    explicit burst_plan(const packet_format& format);

    /// Returns the channel that a transmitter assumes before it has any CSI: all cascade gains are
    /// 1.
    channel_state flat_channel() const;

    /// Returns how many times a sounding plays its patterns: once for each transmit antenna. With
    /// an external carrier it plays them only once, because the antennas cannot be switched on one
    /// at a time.
    size_t sounding_turns() const { return is_external ? 1 : shape.transmitters; }
    size_t pilot_slots() const { return probes * pilot_repeats; }
    size_t first_data_slot() const { return pilot_slots() + symbol.references * symbol.slots; }
    size_t coded_bits(const header& header) const;
    size_t symbols(const header& header) const;
    /// Returns the order of the Hadamard matrix for sounding `groups` groups, which is the next
    /// power of two.
    static size_t sounding_order(size_t groups);
    size_t content_slots(const header& header) const;
    /// Returns whether a header's sizes are valid for this link, and its burst fits in the
    /// receiver's buffer.
    bool fits(const header& header) const;
    /// Returns the longest payload in bytes. Long slots and many receive antennas reduce it.
    size_t longest(burst_kind kind) const;

    scheme::sptr modulation;
    link_shape shape;
    symbol_format symbol;
    size_t samples_per_slot;
    bool is_external, is_envelope;
    std::vector<cfloat> steady_carrier; ///< An external carrier's value on each transmit antenna.
    size_t tone_slots;
    size_t probes = 0; ///< The number of distinct pilots. It is 0 for a blind detector.
    size_t pilot_repeats = 0;
    /// The number of sounding groups. On a dual-polarized surface, the V groups come before the H
    /// groups. It is 0 for a link that cannot be sounded.
    size_t groups = 0;
    std::vector<uint32_t> element_groups; ///< The sounding group of each element.
    std::vector<float> group_sizes;       ///< The number of elements in each sounding group.
    /// The two element states that sounding uses, which are the two farthest apart.
    cfloat states[2] = {1, -1};
};

} // namespace gr::ris
