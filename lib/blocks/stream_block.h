#pragma once

#include <gnuradio/block.h>

#include <chrono>
#include <deque>

namespace gr::ris {

/// The buffers of one call of a block, and how far the block has got through them.
struct work_span {
    const gr_vector_const_void_star& inputs;
    const gr_vector_void_star& outputs;
    size_t input_items;
    size_t output_items;
    size_t read = 0;
    size_t written = 0;
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};

/// The stream logic of all blocks that turn steps of input items into steps of output items:
/// rates, tags and errors.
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
    /// Tags with `own_key` on input `own_port` are for the block. Users' tags go to all outputs.
    /// The other inputs have `oversampling` items for each of that one's, and a span counts its.
    stream_block(size_t input_step, size_t output_step, pmt::pmt_t own_key = pmt::PMT_NIL,
                 size_t own_port = 0, size_t oversampling = 1);

    /// Does as much as fits in `span`. An exception ends the block.
    virtual void process(work_span& span) = 0;

    /// The whole steps for which there is both input and room, up to the block's next own tag.
    size_t steps_ahead(const work_span& span) const;

    /// Removes and returns the value of an own tag that is due, or null.
    pmt::pmt_t take_own_tag(const work_span& span);

    /// Moves past `steps` that were processed, and passes their tags on.
    void advance(work_span& span, size_t steps);

    void add_tag(const work_span& span, size_t port, const pmt::pmt_t& key,
                 const pmt::pmt_t& value);

private:
    void read_tags(size_t items);
    size_t rate_of(size_t port) const { return port == d_own_port ? 1 : d_oversampling; }

    size_t d_input_step;
    size_t d_output_step;
    pmt::pmt_t d_own_key;
    size_t d_own_port;
    size_t d_oversampling;
    std::deque<gr::tag_t> d_own_tags, d_other_tags; ///< Offsets count from the span's start.
};

} // namespace gr::ris
