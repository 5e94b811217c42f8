#include "blocks/trial_blocks.h"

#include <gnuradio/io_signature.h>

namespace gr::ris {

trial_source::trial_source(std::shared_ptr<trial> trial, uint64_t first_frame, size_t frames)
    : gr::sync_block("trial_source", gr::io_signature::make(0, 0, 0),
                     gr::io_signature::make(1, 1, sizeof(uint8_t))),
      d_trial(trial), d_first_frame(first_frame),
      d_bits(uint64_t(frames) * trial->frame_symbols() * trial->format().bits)
{
    set_output_multiple(trial->format().bits);
}

int trial_source::work(int items, gr_vector_const_void_star&, gr_vector_void_star& outputs)
{
    const size_t width = d_trial->format().bits;
    const size_t count = std::min<uint64_t>(items, d_bits - nitems_written(0));
    if (count == 0 || d_trial->cancelled())
        return WORK_DONE;
    d_trial->data(d_first_frame, nitems_written(0) / width, count / width,
                  static_cast<uint8_t*>(outputs[0]));
    return count;
}

trial_sink::trial_sink(std::shared_ptr<trial> trial, uint64_t first_frame, size_t frames)
    : gr::sync_block("trial_sink", gr::io_signature::make(1, 1, sizeof(uint8_t)),
                     gr::io_signature::make(0, 0, 0)),
      d_trial(trial), d_first_frame(first_frame), d_frames(frames), d_counts(frames)
{
    set_output_multiple(trial->format().bits);
}

int trial_sink::work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star&)
{
    const auto format = d_trial->format();
    d_sent.resize(items);
    d_trial->data(d_first_frame, d_symbols, items / format.bits, d_sent.data());

    const auto* decided = static_cast<const uint8_t*>(inputs[0]);
    for (size_t i = 0, latest_symbol = -1; i < size_t(items); i++)
        if (decided[i] != d_sent[i]) {
            const size_t symbol = i / format.bits;
            auto& errors = d_counts.at((d_symbols + symbol) / d_trial->frame_symbols());
            errors.bits++;
            errors.index_bits += i % format.bits < format.index_bits;
            errors.symbols += symbol != std::exchange(latest_symbol, symbol);
        }
    d_symbols += items / format.bits;
    return items;
}

} // namespace gr::ris
