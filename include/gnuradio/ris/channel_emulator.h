#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

/// Sets the emulator's oversampling and the surface's switching transient. Oversampling applies to
/// the carrier inputs and to the outputs; the pattern stream always has one item per slot.
struct emulator_options {
    /// Samples per slot. A symbol that spans two slots has twice as many.
    int64_t samples_per_symbol = 1;
    /// Time that the surface takes to move from one pattern to the next, in slots.
    double settling = 0;
    /// Delay from the start of a slot until the surface begins to switch, in slots.
    double lag = 0;
    /// Sample rate in hertz. If it is set, the emulator applies the channel's frequency response.
    /// If it is unset, the emulator uses the gains at the carrier frequency, and the channel must
    /// not have a delay spread.
    std::optional<double> sample_rate = {};
    /// If this is set, the CSI in the `ris_csi` tags is a noisy estimate from this many pilots per
    /// probe, as with `imperfect_csi`.
    std::optional<int64_t> pilots = {};
};

/// Simulates the channel between a modulator and a detector: y = R[pattern] x + noise, where x
/// holds the transmitted carriers and R[pattern] is the channel matrix under one surface pattern.
///
/// The inputs are one complex carrier per transmit antenna, followed by the pattern stream. The
/// outputs are one complex stream per receive antenna. Output 0 carries a `ris_csi` tag wherever
/// the channel, the codebook or the SNR changes. The message port `done` publishes the value of
/// each `ris_burst` tag once that burst has passed through the block.
class channel_emulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_emulator>;

    /// `snr_db` is 1/N0 in dB, where N0 is the noise power after averaging over one slot and the
    /// carrier has unit energy. Infinity switches the noise off.
    static sptr make(channel_model::sptr channel, double snr_db,
                     const emulator_options& options = {});

    virtual double snr_db() const = 0;
    /// Changes the SNR. It is safe to call while the flowgraph runs.
    virtual void set_snr_db(double snr_db) = 0;

    /// Replaces the channel model from the next frame on. It is safe to call while the flowgraph
    /// runs. The new model must have the same numbers of antennas and elements, and the same frame
    /// length.
    virtual void set_channel(channel_model::sptr channel) = 0;
};

} // namespace gr::ris
