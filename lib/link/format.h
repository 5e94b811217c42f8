// What a burst's header says, and the sizes that follow from it.
#pragma once

#include <gnuradio/ris/packet_format.h>

#include "channel/codebook.h"

namespace gr::ris {

enum class burst_kind { plain, coded, sounding };

struct header {
    static constexpr uint64_t version = 1;

    burst_kind kind = burst_kind::plain;
    uint16_t number = 0;
    size_t bytes = 0; ///< Of a packet's payload.
    // A sounding covers `groups` groups from `first_group`, and repeats 2^`repeat_bits` times.
    size_t first_group = 0, groups = 0, repeat_bits = 0;
};

/// A packet format, with all that follows from it.
struct burst_plan {
    static constexpr size_t max_bytes = 8192, max_groups = 1024;

    explicit burst_plan(const packet_format& format);

    /// The channel that a transmitter assumes until it is told one.
    channel_state flat_channel() const;

    size_t pilot_slots() const { return probes * pilot_repeats; }
    size_t coded_bits(const header& header) const;
    size_t symbols(const header& header) const;
    /// The order of the Hadamard matrix that sounds so many groups.
    static size_t sounding_order(size_t groups);
    size_t content_slots(const header& header) const;
    /// Whether a header makes sense, and a receiver has room for its burst.
    bool allows(const header& header) const;
    /// The bytes that a packet may have. Long slots and many receivers lower it.
    size_t longest(burst_kind kind) const;

    scheme::sptr modulation;
    link_shape shape;
    symbol_format symbol;
    size_t samples_per_slot;
    size_t tone_slots;
    size_t probes = 0; ///< None for a blind detector.
    size_t pilot_repeats = 0;
    size_t groups = 0; ///< That are sounded. On two polarizations, V's and then H's.
    std::vector<uint32_t> element_groups; ///< For sounding.
    cfloat states[2] = {1, -1};           ///< For sounding: the two that lie farthest apart.
};

} // namespace gr::ris
