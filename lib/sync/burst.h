#pragma once

#include "sync/external_carrier.h"
#include "sync/preamble.h"
#include "sync/tone_follower.h"

#include <optional>

namespace gr::ris {

/// The content slots of a burst after timing, CFO, phase and gain correction, with the estimates
/// that synchronisation made.
struct burst_content {
    size_t slots = 0;
    std::vector<cfloat> means; ///< Matched-filter outputs, indexed as [antenna][slot].
    /// The magnitudes of the gains that `means` was divided by, indexed as [antenna][segment]. It
    /// is empty if the channel was steady.
    std::vector<float> gains;
    double end = 0; ///< The time at which the burst ends, in samples.
    double cfo = 0; ///< The CFO in cycles per slot.
    /// The symbol clock's relative error. It is positive if slots are shorter than nominal.
    double clock_offset = 0;
    /// The power of the noise and of any remaining interference, in the preamble and the
    /// references.
    double noise_power = 0;
    double beacon_power = 0; ///< The beacon's received power, averaged over the antennas.
    /// Whether the phase references have about the same power and noise level as the preamble. If
    /// not, samples were probably lost.
    bool intact = false;
    /// Whether the last phase references were found at their expected time. If so, the burst really
    /// ends at `end`.
    bool ends_on_time = false;
    /// The mean value of the external carrier on each antenna. The carrier has been subtracted from
    /// `means`. This vector is empty if the transmitter sends its own carrier.
    std::vector<cdouble> carrier;
    carrier_wander wander;

    /// Returns the energy that one antenna received in one segment, before any gain correction.
    double energy(size_t antenna, size_t segment) const;
};

/// Synchronises to a burst whose preamble has been detected, and demodulates its header and
/// content.
class burst_reader
{
public:
    /// `filter` must already hold the samples of the preamble and the header.
    burst_reader(const matched_filter& filter, double rough_start);

    const preamble_estimate& preamble() const { return d_preamble; }
    /// Returns the slots of the preamble and the header, after CFO correction.
    const sample_block& lead_in() const { return d_lead_in; }

    /// Returns the latest time, in samples, at which the first `slots` slots can end, counted from
    /// the preamble's first slot. It allows for the largest clock offset.
    double time_after(size_t slots) const;

    /// Demodulates the BPSK header. Returns one LLR per slot, which is positive for +1.
    std::vector<float> read_header() const;

    struct content_request {
        /// The signs of the preamble and of the decoded header, which serve as phase references.
        std::vector<float> signs;
        size_t slots;
        std::vector<double> tones; ///< The frequencies of known tones, in radians per sample.
        bool follows_gain;         ///< Whether to correct each antenna's gain as the channel fades.
        /// If this is set, the symbol timing is recovered from the content, not from the phase
        /// references. Set it when the content's echoes may differ from the beacon's, since they
        /// then disturb the references. Timing from the content is ambiguous by whole slots, so the
        /// value says how many slots earlier than the beacon the content arrives.
        std::optional<int> slots_early = {};
    };
    void read_content(const content_request& request, burst_content& content) const;

private:
    slot_clock recover_clock(size_t groups) const;
    slot_clock clock_from_energy(size_t groups, int slots_early) const;
    sample_block read_references(slot_clock clock, size_t groups) const;
    sample_block read_lead_in() const;
    sample_block measure_beacon(const sample_block& lead_in, const std::vector<float>& signs,
                                sample_block references, burst_content& content) const;

    const matched_filter& d_filter;
    preamble_estimate d_preamble;
    sample_block d_lead_in;
};

} // namespace gr::ris
