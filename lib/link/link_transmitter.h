#pragma once

#include "channel/propagation.h"
#include "link/coding.h"
#include "link/messages.h"
#include "schemes/transceiver.h"

namespace gr::ris {

/// The slots of one burst, from its tone to its gap.
struct burst {
    uint16_t number = 0;
    std::shared_ptr<const codebook> book;
    std::vector<cfloat> carriers; ///< [transmitter][slot]
    std::vector<uint32_t> patterns;

    size_t slots() const { return patterns.size(); }
};

/// Makes a link's bursts from what feedback has told it. When to send which is the block's job.
class link_transmitter
{
public:
    explicit link_transmitter(const packet_format& format);

    const burst_plan& plan() const { return d_plan; }

    /// Refuses a payload of `size` bytes if `packet` would.
    void check_packet(size_t size, bool coded) const;
    /// Refuses a measurement whose sizes do not fit this link, as `learn` does.
    void check_channel(const channel_estimate& channel) const { coverage_of(channel); }

    burst packet(const bytes& payload, bool coded);
    /// Of all groups or, once they are all known, of the next `groups`.
    burst sounding(size_t groups = burst_plan::max_groups);
    burst silence(size_t slots) const;

    /// Designs anew from a measurement. Returns whether it was of any use.
    bool update_csi(const channel_estimate& channel);
    bool has_csi() const { return d_has_csi; }
    /// Whether the latest measurement was so noisy that the next sounding will be longer.
    bool wants_more() const { return d_wants_more; }
    /// Without knowledge, another probe may make a stronger beacon.
    void try_another_beacon() { d_beacon += !d_has_csi; }

private:
    struct beacon {
        uint32_t pattern;
        const cfloat* carriers;
    };

    /// The groups, or else the elements, whose cascades a measurement has.
    struct coverage {
        size_t first, count;
        bool by_element, whole;
    };

    coverage coverage_of(const channel_estimate& channel) const;
    void design();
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
    std::shared_ptr<const codebook> d_book;
    size_t d_beacon = 0;
    std::vector<cfloat> d_expected_beacon;
    bool d_has_csi = false, d_wants_more = false;
    uint16_t d_number = 0;
    std::optional<uint16_t> d_latest_sounding, d_latest_answer;
    size_t d_unanswered = 0, d_searches = 0, d_next_group = 0, d_repeat_bits = 0;
};

} // namespace gr::ris
