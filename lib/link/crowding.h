#pragma once

#include "link/format.h"

namespace gr::ris {

/// Tells from a packet's pilots whether the points of two symbols are too close to tell apart.
class crowding_test
{
public:
    explicit crowding_test(const burst_plan& plan);

    /// Returns false if the pilots are too noisy to tell. It also returns false if the scheme's
    /// constellation cannot be derived from its probes, as with a space-time code.
    bool points_coincide(const csi& pilots, double beacon_power) const;

private:
    /// One slot of a symbol, expressed as the probe number `probe` with its carrier multiplied by
    /// `factor`.
    struct part {
        uint32_t probe;
        cfloat factor;
    };

    const burst_plan& d_plan;
    std::vector<part> d_parts; ///< Indexed as [symbol][slot].
};

/// Returns the text of a warning that constellation points coincide at the receiver, including
/// advice on what to change.
std::string coincidence_advice(const packet_format& format);

} // namespace gr::ris
