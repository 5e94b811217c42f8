#pragma once

#include "channel/codebook.h"
#include "channel/pulse.h"
#include "channel/ray_set.h"

namespace gr::ris {

/// The sample rate at which a block simulates a channel, and the fraction of that rate (the
/// passband) within which the frequency response must be accurate.
struct sampling {
    /// Throws if a value is out of range.
    explicit sampling(double rate, double passband = 0.9);

    /// Returns the offset from the carrier, in hertz, up to which the response must be accurate.
    double edge_hz() const { return rate * passband / 2; }

    double rate;
    double passband;
};

inline std::optional<sampling> sampling_at(std::optional<double> rate)
{
    return rate ? std::optional(sampling(*rate)) : std::nullopt;
}

/// Converts a channel's rays into one FIR filter for each pair of antennas and each pattern. The
/// propagation delay that is common to all paths is removed, so the earliest path peaks at tap
/// number `delay()`.
class channel_filter
{
public:
    /// Returns whether the channel needs an FIR filter. It does if any path's response varies
    /// across the passband by more than the filter's own approximation error. Throws if the filter
    /// would be too long. `surface` supplies the frequency response of the elements.
    static bool is_needed(const channel_model& channel, const std::optional<surface>& surface,
                          const sampling& band);

    channel_filter(const channel_model& channel, const std::optional<surface>& surface,
                   const sampling& band);

    size_t taps() const { return d_taps; }
    size_t delay() const { return d_direct_pulse.centre(); }

    /// Draws the rays of a frame, and writes their sum at the carrier frequency to `state`.
    void draw(const channel_model& channel, uint64_t frame, channel_state& state);

    /// Computes the filters of all patterns, indexed as [receiver][transmitter][tap][pattern].
    void load(const codebook& book, std::vector<cfloat>& filters);
    /// Computes the filters for a channel that has a `surface_network`. A wave that bounces between
    /// elements is given the delay of the single reflection from its last element.
    void load(const std::vector<std::vector<cfloat>>& patterns, std::vector<cfloat>& filters);

private:
    void make_room(size_t patterns, std::vector<cfloat>& filters) const;
    void write_filter(const std::vector<channel_state>& rays, size_t path, size_t pattern,
                      size_t patterns, std::vector<cfloat>& filters) const;
    void hold(const codebook& book, size_t pattern);
    void add_cascade(const channel_state& ray, double excess, size_t path, cfloat* taps) const;
    double in_samples(double seconds) const { return (seconds - d_earliest) * d_rate; }

    ray_set d_rays;
    double d_rate;
    double d_earliest;
    size_t d_taps = 0;
    /// The surface, if its states have a frequency response.
    std::optional<surface> d_measured;
    pulse d_direct_pulse;
    /// One pulse per measured state, or a single pulse if the states are frequency-flat.
    std::vector<pulse> d_state_pulses;

    // These members describe the pattern that was last passed to `hold`.
    std::vector<cfloat> d_coefficients;
    std::vector<uint8_t> d_states;
    std::vector<std::pair<size_t, cfloat>> d_stuck;
};

/// Throws if the passband reaches beyond the frequencies at which the elements were measured.
void check_band(const std::optional<surface>& surface, const sampling& band);

} // namespace gr::ris
