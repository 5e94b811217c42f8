#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/channel_model.h>

#include <cmath>

namespace gr::ris {

struct reflector_options {
    /// The bandwidth around the carrier in which the frequency response is accurate, as a fraction
    /// of the sample rate. A wider passband needs more filter taps and adds more delay.
    double passband = 0.9;
    /// The surface that defines the patterns' states. The default is the channel's surface.
    std::optional<ris::surface> surface = {};
};

/// Passes any waveform through a channel, while the surface holds a pattern.
///
/// There is one complex input per transmit antenna, and one output per receive antenna. The
/// channel's frames are counted in samples. A pattern comes from `set_pattern`, from a message on
/// the port `pattern`, or from a `ris_pattern` tag on input 0. A message or a tag holds a u8vector
/// of states or a complex vector of coefficients. An invalid one is logged and ignored. The port
/// `done` repeats each valid message once its pattern is set.
///
/// All methods are safe to call while the flowgraph runs. If one throws std::invalid_argument, the
/// block goes on as before.
class reflector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<reflector>;

    /// `sample_rate` is in hertz. `snr_db` is 1/N0 in dB, where N0 is the noise power of one output
    /// sample. Infinity switches the noise off.
    static sptr make(channel_model::sptr channel, double sample_rate, double snr_db = HUGE_VAL,
                     const reflector_options& options = {});

    /// Returns the block's delay in samples. The earliest path and all tags are delayed by this
    /// much.
    virtual size_t delay() const = 0;
    /// Returns the present impulse responses, indexed as [receiver][transmitter][tap].
    virtual std::vector<gr_complex> taps() = 0;

    /// Returns the reflection coefficients that the surface holds now.
    virtual std::vector<gr_complex> pattern() = 0;
    /// Sets each element's reflection coefficient at the carrier frequency, and switches focusing
    /// off. If `coefficients` is empty, every element takes its first state.
    virtual void set_pattern(const std::vector<gr_complex>& coefficients) = 0;
    /// While `focus` is true, each frame uses the pattern that maximises the received power at the
    /// carrier frequency. Setting it to false restores the pattern that was set last.
    virtual void set_focus(bool focus) = 0;

    virtual double snr_db() const = 0;
    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_sample_rate(double sample_rate) = 0;
    /// The new model must have the same numbers of antennas and elements.
    virtual void set_channel(channel_model::sptr channel) = 0;
};

} // namespace gr::ris
