#pragma once

#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

#include "simd/types.h"

#include <atomic>

namespace gr::ris {

/// The Monte Carlo loop: random data through a scheme and a channel, with no flowgraph.
///
/// Data, channel and noise are functions of the channel's seed and the frame, so any thread may
/// run any range of frames, at the same time as others.
class trial
{
public:
    trial(scheme::sptr scheme, channel_model::sptr channel);

    size_t frame_symbols() const { return d_symbols; }
    const symbol_format& format() const { return d_format; }

    /// Counts each frame's wrong bits, and how many of them are index bits.
    void run(double snr_db, uint64_t first_frame, size_t frames, uint32_t* errors,
             uint32_t* index_errors) const;

    /// Only draws channels and designs for them, so that this can be timed.
    void design(size_t frames) const;

    /// The bits that `run` sends, for `count` symbols from number `symbol` after a frame's start.
    void data(uint64_t frame, uint64_t symbol, size_t count, uint8_t* bits) const;

    /// Makes every call of `run` return soon, with counts that mean nothing.
    void cancel() { d_cancelled = true; }
    bool cancelled() const { return d_cancelled; }

private:
    void draw_labels(uint64_t frame, size_t symbol, size_t count, uint32_t* labels) const;

    scheme::sptr d_scheme;
    channel_model::sptr d_channel;
    symbol_format d_format;
    size_t d_symbols;
    std::atomic<bool> d_cancelled = false;
};

} // namespace gr::ris
