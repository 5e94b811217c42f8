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
/// After `tune`, R may be a matrix of FIR filters. Each sample then passes through the filter for
/// the pattern and the frame in which it was sent. A new pattern or frame therefore does not alter
/// the echoes of earlier samples.
class propagation
{
public:
    /// `switching` is the weight of the new pattern in each sample of a slot, as
    /// `switching_weights` returns it. Its length sets the samples per slot.
    explicit propagation(const link_shape& shape, std::vector<float> switching = {1});

    /// Enables the frequency response of `channel`, starting with the next call of `draw`. Pass the
    /// same channel to `draw`. `surface` supplies the frequency response of the elements. If this
    /// method throws, the object is unchanged.
    void tune(const channel_model& channel, const std::optional<surface>& surface,
              const sampling& band);
    /// Returns the delay of the earliest path, in samples. The delay is 0 until `tune` is given a
    /// channel that needs a filter, and stays constant from then on.
    size_t delay() const { return d_filter ? d_filter->delay() : 0; }
    /// Returns the loaded filters, indexed as [receiver][transmitter][tap][pattern].
    const std::vector<cfloat>& taps() const { return d_filter ? d_taps : d_response.gains(); }

    const channel_state& draw(const channel_model& channel, uint64_t frame);
    /// Moves on to another frame without drawing new gains. The new frame gets its own noise.
    void repeat_as(uint64_t frame) { d_state.frame = frame; }
    const channel_state& state() const { return d_state; }
    /// Uses a measured channel. Call this instead of `draw`.
    void set_state(const channel_state& state) { d_state = state; }
    /// Computes R for every pattern of the codebook. For an active surface, each pattern is first
    /// amplified so that it uses the surface's whole power budget.
    void load(const codebook& book);
    /// Computes R for one pattern, which has one value per element or per control. Set `has_gain`
    /// if the pattern already includes the amplifier gain of an active surface.
    void load(std::vector<cfloat> pattern, bool has_gain);
    /// Sets the receivers' noise power, which determines the gain and the noise of an active
    /// surface. `probe` and `send` call this method themselves.
    void set_noise_power(double noise_power);
    /// After a single pattern was loaded, returns that pattern, including any amplifier gain.
    const std::vector<cfloat>& pattern() const { return d_amplified[0]; }

    /// Returns the detector's CSI, valid from `slot` on. The CSI is the received value of each
    /// probe at the carrier frequency. It includes estimation noise only if the channel has pilots.
    /// `book` must be the loaded codebook.
    const csi& probe(const codebook& book, double noise_power, uint64_t slot = 0);

    /// Throws if a pattern index is not in the loaded codebook. `send` does not check this itself.
    void check_patterns(const uint32_t* patterns, size_t count) const;

    /// Passes `count` slots through the channel, starting at position `slot` within the frame.
    /// `noise_power` is the noise power that remains after averaging the samples of one slot.
    void send(const input_streams& carriers, const uint32_t* patterns, uint64_t slot, size_t count,
              double noise_power, const output_streams& received);
    /// Writes the next `count` received samples while nothing is transmitted: the remaining echoes
    /// plus noise. `position` is the index of the first sample in the frame's noise sequence.
    void ring_out(uint64_t position, size_t count, double noise_power,
                  const output_streams& received);
    /// Discards the pending echoes of all earlier samples.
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
    /// The loaded patterns of a channel with a `surface_network`, before and after the amplifier
    /// gain is applied.
    std::vector<std::vector<cfloat>> d_given, d_amplified;
    bool d_has_gain = false;
    double d_noise_power = 0;
    /// The Cholesky factor of the covariance of the amplifiers' noise, and that noise's mean power.
    std::vector<cdouble> d_noise_factor;
    double d_amplifier_noise = 0;
    polarization_rotator d_rotator;
    std::optional<channel_filter> d_filter;
    std::vector<cfloat> d_taps;
    /// One overlap-add buffer per receiver. It holds the echoes that the samples sent so far will
    /// add to future received samples.
    std::vector<std::vector<cfloat>> d_echoes;
};

} // namespace gr::ris
