#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// docs/packets.md explains these.
struct packet_options {
    int64_t samples_per_symbol = 4;
    double guard = 0; ///< The share of each slot, from its start, that the receiver leaves out.
    std::optional<int64_t> sounding_groups = {}; ///< Left out, one an element, up to 256.
    double symbol_rate = 1e5; ///< Slots a second. It only labels tags and recordings.
};

/// What the two ends of a packet link must agree on.
class packet_format
{
public:
    /// Throws std::invalid_argument for a bad option.
    explicit packet_format(ris::scheme::sptr scheme, const packet_options& options = {});

    const ris::scheme::sptr& scheme() const { return d_scheme; }
    /// With those that were left out filled in.
    const packet_options& options() const { return d_options; }

private:
    ris::scheme::sptr d_scheme;
    packet_options d_options;
};

} // namespace gr::ris
