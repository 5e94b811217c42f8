#pragma once

#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

#include "simd/errors.h"

#include <atomic>

namespace gr::ris {

/// The Monte Carlo loop, which sends random data through a scheme and a channel without a
/// flowgraph.
///
/// Data, channel and noise depend only on the channel's seed and the frame number, so several
/// threads may run any ranges of frames at the same time.
class trial
{
public:
    trial(scheme::sptr scheme, channel_model::sptr channel);

    size_t frame_symbols() const { return d_symbols; }
    const symbol_format& format() const { return d_format; }

    /// Simulates `frames` frames, and writes the errors of each.
    void run(double snr_db, uint64_t first_frame, size_t frames, simd::frame_errors* errors) const;

    /// Simulates frames as `run` does, but writes the detector's LLR for every bit.
    void llrs(double snr_db, uint64_t first_frame, size_t frames, float* out) const;

    /// Draws channels and designs codebooks without sending data, so that a benchmark can time the
    /// design.
    void design(size_t frames) const;

    /// Writes the bits that `run` sends in `count` symbols, starting `symbol` symbols after the
    /// start of `frame`. The range may extend into later frames.
    void data(uint64_t frame, uint64_t symbol, size_t count, uint8_t* bits) const;

    /// Makes all current and future simulations return early. Their results are then invalid.
    void cancel() { d_cancelled = true; }
    bool cancelled() const { return d_cancelled; }

private:
    class frame_loop;

    void draw_labels(uint64_t frame, size_t symbol, size_t count, uint32_t* labels) const;

    scheme::sptr d_scheme;
    channel_model::sptr d_channel;
    symbol_format d_format;
    size_t d_symbols;
    std::atomic<bool> d_cancelled = false;
};

} // namespace gr::ris
