#pragma once

#include "channel/propagation.h"
#include "link/coding.h"
#include "link/messages.h"
#include "schemes/transceiver.h"

namespace gr::ris {

/// The carriers and patterns of every slot of one burst, from its tone to its final gap.
struct burst {
    uint16_t number = 0;
    std::shared_ptr<const codebook> book;
    std::vector<cfloat> carriers; ///< Indexed as [transmitter][slot].
    std::vector<uint32_t> patterns;

    size_t slots() const { return patterns.size(); }
};

/// The transmitter of a packet link, independent of the scheduler. It builds bursts from the CSI
/// that was fed back. The caller decides when to send which kind of burst.
class link_transmitter
{
public:
    explicit link_transmitter(const packet_format& format);

    const burst_plan& plan() const { return d_plan; }

    /// Returns the next packet's header, or throws if a payload of `size` bytes is too long.
    header checked_header(size_t size, bool coded) const;
    /// Throws if a channel estimate's sizes do not fit this link, as `update_csi` would.
    void check_channel(const channel_estimate& channel) const { coverage_of(channel); }

    burst packet(const bytes& payload, bool coded);
    /// Builds a sounding burst. Until there is CSI, it measures all groups. After that, each call
    /// measures the next `groups` groups, cycling through the surface.
    burst sounding(size_t groups = burst_plan::max_groups);
    burst silence(size_t slots) const;

    /// Redesigns the codebook from a channel estimate. Returns false if the estimate was stale or
    /// unusable.
    bool update_csi(const channel_estimate& channel);
    bool has_csi() const { return d_has_csi; }
    /// Returns whether the latest estimate was so noisy that a longer sounding should follow.
    bool wants_more() const { return d_wants_more; }
    /// Moves the beacon to the next probe, which may be received more strongly. It does nothing
    /// once there is CSI.
    void try_another_beacon();
    /// Redesigns the codebook if the receiver reports that the current one's constellation points
    /// coincide. Returns whether it was redesigned.
    bool handle_report(const packet_report& report);
    /// Returns a warning if the points of the current codebook coincide on the channel that the
    /// transmitter knows.
    std::optional<std::string> warning() const;

private:
    struct beacon {
        uint32_t pattern;
        const cfloat* carriers;
    };

    /// The range of groups, or of elements, whose cascade gains a channel estimate holds.
    struct coverage {
        size_t first, count;
        bool by_element, whole;
    };

    coverage coverage_of(const channel_estimate& channel) const;
    channel_state assumed_channel() const;
    void design();
    void choose_beacon();
    void publish_book();
    const std::vector<cfloat>& states() const { return d_plan.modulation->its_surface()->states(); }
    void hold_external_carrier(burst& whole) const;
    void set_repeats(const channel_estimate& channel);
    cfloat common_factor(const channel_estimate::sounding_details& details) const;
    beacon probe(size_t number) const;
    burst assemble(const header& header, std::shared_ptr<const codebook> book, beacon beacon,
                   const burst& content);

    burst_plan d_plan;
    coding d_coding;
    std::unique_ptr<transmitter> d_transmitter;
    channel_state d_channel;
    propagation d_model;
    size_t d_longest_sounding; ///< In slots.
    /// The codebook as the scheme designed it. For an external carrier, `d_book` adds the beacon's
    /// opposite pattern to it.
    codebook d_design;
    std::shared_ptr<const codebook> d_book;
    uint64_t d_failed_designs = 0;
    uint16_t d_bursts_of_design = 0; ///< The number of bursts built with the current codebook.
    size_t d_beacon = 0;
    std::vector<cfloat> d_expected_beacon;
    bool d_has_csi = false, d_knows_elements = false, d_wants_more = false;
    uint16_t d_number = 0;
    std::optional<uint16_t> d_latest_sounding, d_latest_search, d_latest_answer;
    size_t d_unanswered = 0, d_searches = 0, d_next_group = 0, d_repeat_bits = 0;
};

} // namespace gr::ris
