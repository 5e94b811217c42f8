#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/channel_filter.h"
#include "channel/polarization_rotator.h"
#include "channel/response.h"
#include "channel/streams.h"

namespace gr::ris {

/// Applies one frame's channel to the transmitted slots: y = R[pattern] x + noise.
///
/// The channel matrix R of every pattern is computed once per frame and codebook, so the work per
/// slot does not depend on the surface's size. Call `draw` first, then `load`, then the other
/// methods.
///
/// After `tune`, R may be a matrix of FIR filters. Each sample then passes through the filter of
/// the pattern and the frame in which it was sent, so a change of either leaves the earlier echoes
/// as they were.
class propagation
{
public:
    /// `switching` is the weight of the new pattern in each sample of a slot, as
    /// `switching_weights` returns it. Its length sets the samples per slot.
    explicit propagation(const link_shape& shape, std::vector<float> switching = {1});

    /// Applies the frequency response of `channel` from the next `draw` on, which must be given the
    /// same channel. `surface` gives the elements' own response. If it throws, nothing has changed.
    void tune(const channel_model& channel, const std::optional<surface>& surface,
              const sampling& band);
    /// Returns the samples by which the earliest path follows its input. It is 0 until a channel
    /// needs a filter, and stays the same from then on.
    size_t delay() const { return d_filter ? d_filter->delay() : 0; }
    /// Returns the loaded filters, indexed as [receiver][transmitter][tap][pattern].
    const std::vector<cfloat>& taps() const { return d_filter ? d_taps : d_response.gains(); }

    const channel_state& draw(const channel_model& channel, uint64_t frame);
    /// Keeps the drawn gains for another frame, which has noise of its own.
    void repeat_as(uint64_t frame) { d_state.frame = frame; }
    const channel_state& state() const { return d_state; }
    /// Uses a measured channel. Call this instead of `draw`.
    void set_state(const channel_state& state) { d_state = state; }
    /// Computes R for every pattern of the codebook. An active surface adds the gain that spends
    /// its budget.
    void load(const codebook& book);
    /// Computes R for one pattern, which may hold all controls of a network. With `has_gain`, the
    /// pattern already includes the amplifiers' gain, so an active surface adds none.
    void load(std::vector<cfloat> pattern, bool has_gain);
    /// Sets the receivers' noise power, on which the gain and the noise of amplifiers depend.
    /// `probe` and `send` do this themselves.
    void set_noise_power(double noise_power);
    /// Returns the one pattern that was loaded, with any gain.
    const std::vector<cfloat>& pattern() const { return d_amplified[0]; }

    /// Returns the CSI that is valid from `slot` on: the received value of each probe at the
    /// carrier frequency, which has noise only if the channel has pilots. `book` must be the loaded
    /// codebook.
    const csi& probe(const codebook& book, double noise_power, uint64_t slot = 0);

    /// Throws if a pattern index is not in the loaded codebook. `send` does not check this itself.
    void check_patterns(const uint32_t* patterns, size_t count) const;

    /// Passes `count` slots through the channel, starting at position `slot` within the frame.
    /// `noise_power` is the noise power that remains after averaging the samples of one slot.
    void send(const input_streams& carriers, const uint32_t* patterns, uint64_t slot, size_t count,
              double noise_power, const output_streams& received);
    /// Writes the next `count` samples that arrive while nothing is sent. `position` is the number
    /// of the first one's noise within the frame.
    void ring_out(uint64_t position, size_t count, double noise_power,
                  const output_streams& received);
    /// Forgets the echoes of all that was sent.
    void fall_silent() { std::fill(d_echoes.begin(), d_echoes.end(), std::vector<cfloat>()); }

private:
    void load_network();
    void write_noise(uint32_t receiver, uint64_t position, size_t count, double noise_power,
                     cfloat* out) const;
    void add_echoes(size_t receiver, const input_streams& carriers, const uint32_t* patterns,
                    size_t count);
    void take_echoes(size_t receiver, size_t count, cfloat* sum);
    void add_tap(size_t row, const uint32_t* patterns, const cfloat* carrier, size_t count,
                 cfloat* sum);

    channel_state d_state;
    csi d_csi;
    size_t d_patterns = 0;
    codebook_response d_response;
    std::vector<float> d_switching;
    std::vector<cfloat> d_sample_gains;
    /// The gain of each antenna pair and tap in the previous slot. The switching transient starts
    /// from these gains.
    std::vector<cfloat> d_previous_gains;
    /// The patterns of a channel with a network, as they were loaded and with the amplifiers' gain.
    std::vector<std::vector<cfloat>> d_given, d_amplified;
    bool d_has_gain = false;
    double d_noise_power = 0;
    /// The Cholesky factor of the covariance of the amplifiers' noise, and that noise's mean power.
    std::vector<cdouble> d_noise_factor;
    double d_amplifier_noise = 0;
    polarization_rotator d_rotator;
    std::optional<channel_filter> d_filter;
    std::vector<cfloat> d_taps;
    /// For each receiver, what the samples sent so far add to the next ones that it receives.
    std::vector<std::vector<cfloat>> d_echoes;
};

} // namespace gr::ris
