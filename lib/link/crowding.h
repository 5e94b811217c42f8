#pragma once

#include "link/format.h"

namespace gr::ris {

/// Tells from a packet's pilots whether the points of two symbols are too close to tell apart.
class crowding_test
{
public:
    explicit crowding_test(const burst_plan& plan);

    /// Returns false where noise hides the answer, and for a scheme whose probes do not show its
    /// points, as those of a space-time code do not.
    bool points_coincide(const csi& pilots, double beacon_power) const;

private:
    /// What a symbol sends in one slot: one of the probes, with its carrier times a factor.
    struct part {
        uint32_t probe;
        cfloat factor;
    };

    const burst_plan& d_plan;
    std::vector<part> d_parts; ///< Indexed as [symbol][slot].
};

/// Returns a warning that a link's points coincide, with what would help.
std::string coincidence_advice(const packet_format& format);

} // namespace gr::ris
