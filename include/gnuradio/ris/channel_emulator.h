#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

/// With several samples a slot, the carriers and the outputs have them, and the patterns do not.
struct emulator_options {
    int64_t samples_per_symbol = 1;
    double settling = 0; ///< Slots that the surface takes to get from one pattern to the next.
    double lag = 0;      ///< Slots by which it starts after the carrier's edge.
};

/// The air between a modulator and a detector: y = R[pattern] x + noise.
///
/// It takes one complex carrier a transmitter and then the pattern stream, and gives one complex
/// stream a receiver. The first has a `ris_csi` tag wherever channel, codebook or SNR changes.
/// Its message port `done` gives each `ris_burst` tag back, once that burst has passed.
class channel_emulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_emulator>;

    /// `snr_db` is 1/N0 for a unit-energy carrier, over a slot; infinity switches the noise off.
    static sptr make(channel_model::sptr channel, double snr_db,
                     const emulator_options& options = {});

    virtual double snr_db() const = 0;
    /// Safe to call while the flowgraph runs.
    virtual void set_snr_db(double snr_db) = 0;

    /// From the next frame on, also while the flowgraph runs. Sizes and frame length must stay.
    virtual void set_channel(channel_model::sptr channel) = 0;
};

} // namespace gr::ris
