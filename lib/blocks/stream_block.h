#pragma once

#include <gnuradio/block.h>

#include <chrono>
#include <deque>

namespace gr::ris {

/// The buffers of one `general_work` call, and how many items the block has read and written so
/// far.
struct work_span {
    const gr_vector_const_void_star& inputs;
    const gr_vector_void_star& outputs;
    size_t input_items;
    size_t output_items;
    size_t read = 0;
    size_t written = 0;
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};

/// The base class of fixed-rate blocks. They work in steps: one step, such as one symbol, converts
/// `input_step` input items to `output_step` output items. The class handles rates, tag propagation
/// and exceptions.
class stream_block : virtual public gr::block
{
public:
    bool start() override;
    void forecast(int output_items, gr_vector_int& required) override;
    int fixed_rate_ninput_to_noutput(int input_items) override;
    int fixed_rate_noutput_to_ninput(int output_items) override;
    int general_work(int output_items, gr_vector_int& input_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) final;

protected:
    /// Tags with the key `own_key` on input `own_port` are kept for the subclass, which reads them
    /// with `take_own_tag`. Users' tags are copied to all outputs. The other inputs have
    /// `oversampling` items for each item on `own_port`. A `work_span` counts its input in items of
    /// `own_port`.
    stream_block(size_t input_step, size_t output_step, pmt::pmt_t own_key = pmt::PMT_NIL,
                 size_t own_port = 0, size_t oversampling = 1);

    /// Processes as many steps as fit in `span`. An exception ends the block.
    virtual void process(work_span& span) = 0;

    /// Returns how many steps (`input_step` items in, `output_step` items out) can be processed
    /// before the input runs out, the output fills up, or the next `own_key` tag is reached.
    size_t steps_ahead(const work_span& span) const;

    /// Removes and returns the value of an `own_key` tag at or before the read position, or null if
    /// there is none.
    pmt::pmt_t take_own_tag(const work_span& span);

    /// Moves the read and write positions forward by `steps` steps, and copies the users' tags on
    /// the consumed items to the outputs.
    void advance(work_span& span, size_t steps);

    void add_tag(const work_span& span, size_t port, const pmt::pmt_t& key,
                 const pmt::pmt_t& value);

    /// Every tag is placed this many items after the write position.
    size_t d_tag_delay = 0;

private:
    void read_tags(size_t items);
    size_t rate_of(size_t port) const { return port == d_own_port ? 1 : d_oversampling; }

    size_t d_input_step;
    size_t d_output_step;
    pmt::pmt_t d_own_key;
    size_t d_own_port;
    size_t d_oversampling;
    /// Pending tags, with offsets relative to the span's start.
    std::deque<gr::tag_t> d_own_tags, d_other_tags;
};

} // namespace gr::ris
