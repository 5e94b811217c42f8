// A source and a sink that run a Monte Carlo trial's data through a flowgraph. Both start at frame
// `first_frame`.
#pragma once

#include "trial/trial.h"

#include <gnuradio/sync_block.h>

#include <vector>

namespace gr::ris {

/// Produces the unpacked data bits of `frames` frames. It finishes early if the trial is cancelled.
class trial_source : public gr::sync_block
{
public:
    trial_source(std::shared_ptr<trial> trial, uint64_t first_frame, size_t frames);

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    std::shared_ptr<trial> d_trial;
    uint64_t d_first_frame;
    uint64_t d_bits;
};

/// Compares its input with the trial's data, and counts the errors of `frames` frames.
class trial_sink : public gr::sync_block
{
public:
    trial_sink(std::shared_ptr<trial> trial, uint64_t first_frame, size_t frames);

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

    const std::vector<simd::frame_errors>& counts() const { return d_counts; }
    bool complete() const { return d_symbols == d_frames * d_trial->frame_symbols(); }

private:
    std::shared_ptr<trial> d_trial;
    uint64_t d_first_frame;
    size_t d_frames;
    uint64_t d_symbols = 0;
    std::vector<uint8_t> d_sent;
    std::vector<simd::frame_errors> d_counts;
};

} // namespace gr::ris
