#pragma once

#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// docs/reference/packets.md explains these options.
struct packet_options {
    /// Samples per slot. A symbol that spans two slots has twice as many.
    int64_t samples_per_symbol = 4;
    /// Fraction at the start of each slot that the receiver discards while the surface settles.
    double guard = 0;
    /// The number of groups, per polarization, whose cascades a sounding measures. The default is
    /// one group per element, up to 256.
    std::optional<int64_t> sounding_groups = {};
    /// Slots per second, even where a symbol spans two slots. It does not affect the samples. It
    /// sets the sample rate of radios and recordings (symbol_rate x samples_per_symbol), the rate
    /// at which a real surface is switched, and `slot_duration` in the `ris_burst` tag.
    double symbol_rate = 1e5;
    /// With "own", the transmitter modulates its carrier. With "external", the carrier is an
    /// unmodulated tone from any source, and the surface modulates the whole burst onto it.
    std::string carrier = "own";
    /// Whether to use on-off keying: each slot sends one bit, as the strongest or the weakest
    /// pattern, and the receiver detects only the magnitude. This requires an external carrier and
    /// the `qam` scheme with one bit per symbol.
    bool envelope = false;
};

/// The parameters that the transmitter and the receiver of a packet link must share.
class packet_format
{
public:
    /// Throws std::invalid_argument if an option is invalid.
    explicit packet_format(ris::scheme::sptr scheme, const packet_options& options = {});

    const ris::scheme::sptr& scheme() const { return d_scheme; }
    /// Returns the options, with defaults filled in for those that were unset.
    const packet_options& options() const { return d_options; }

private:
    ris::scheme::sptr d_scheme;
    packet_options d_options;
};

} // namespace gr::ris
