#include "blocks/stream_block.h"

#include "blocks/failures.h"
#include "blocks/tags.h"
#include "checks.h"

#include <gnuradio/block_detail.h>

#include <algorithm>

namespace gr::ris {
namespace {

/// Prepares pending tags for the next `general_work` call. Tags on unread items are dropped,
/// because that call reads them again. Tags on items already consumed move to the first item of
/// that call.
void carry_over(std::deque<gr::tag_t>& tags, size_t read)
{
    while (!tags.empty() && tags.back().offset >= read)
        tags.pop_back();
    for (auto& tag : tags)
        tag.offset = 0;
}

} // namespace

stream_block::stream_block(size_t input_step, size_t output_step, pmt::pmt_t own_key,
                           size_t own_port, size_t oversampling)
    : d_input_step(input_step), d_output_step(output_step), d_own_key(std::move(own_key)),
      d_own_port(own_port), d_oversampling(oversampling)
{
    set_relative_rate(output_step, input_step * oversampling);
    set_output_multiple(output_step);
    // `max_noutput_items` may be smaller than `output_step`. The scheduler allows a block to exceed
    // that limit only if the block is fixed-rate.
    set_fixed_rate(true);
    set_tag_propagation_policy(TPP_CUSTOM);
}

bool stream_block::start()
{
    if (nitems_read(0) == 0) {
        d_own_tags.clear();
        d_other_tags.clear();
    }
    return true;
}

void stream_block::forecast(int output_items, gr_vector_int& required)
{
    for (size_t port = 0; port < required.size(); port++)
        required[port] =
            fixed_rate_noutput_to_ninput(output_items) / d_oversampling * rate_of(port);
}

int stream_block::fixed_rate_ninput_to_noutput(int input_items)
{
    return input_items / (d_input_step * d_oversampling) * d_output_step;
}

int stream_block::fixed_rate_noutput_to_ninput(int output_items)
{
    return (output_items + d_output_step - 1) / d_output_step * d_input_step * d_oversampling;
}

int stream_block::general_work(int output_items, gr_vector_int& input_items,
                               gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    size_t usable = fixed_rate_noutput_to_ninput(output_items) / d_oversampling;
    for (size_t port = 0; port < inputs.size(); port++)
        usable = std::min(usable, input_items[port] / rate_of(port));
    return guarded(*this, *d_logger, [&]() -> int {
        work_span span{inputs, outputs, usable, size_t(output_items)};
        read_tags(usable);
        process(span);
        carry_over(d_own_tags, span.read);
        carry_over(d_other_tags, span.read);
        for (size_t port = 0; port < inputs.size(); port++)
            consume(port, std::min(span.read, span.input_items) * rate_of(port));
        return span.written;
    });
}

void stream_block::read_tags(size_t items)
{
    std::vector<gr::tag_t> tags;
    for (int port = 0; port < detail()->ninputs(); port++) {
        get_tags_in_window(tags, port, 0, items * rate_of(port));
        const size_t earlier = d_other_tags.size();
        for (auto& tag : tags) {
            tag.offset = (tag.offset - nitems_read(port)) / rate_of(port);
            if (tag.key == d_own_key && size_t(port) == d_own_port)
                d_own_tags.push_back(tag);
            // Do not propagate gr-ris's own tags: a second link downstream would mistake them for
            // its own.
            if (tag.key == d_own_key || tag.key == codebook_key() || tag.key == csi_key() ||
                tag.key == burst_key())
                continue;
            // If an upstream block put the same tag on several of our inputs, propagate it only
            // once.
            const auto [first, last] =
                std::equal_range(d_other_tags.begin(), d_other_tags.begin() + earlier, tag);
            if (port == 0 || std::find(first, last, tag) == last)
                d_other_tags.push_back(tag);
        }
        std::inplace_merge(d_other_tags.begin(), d_other_tags.begin() + earlier,
                           d_other_tags.end());
    }
}

size_t stream_block::steps_ahead(const work_span& span) const
{
    // Return to the scheduler every 20 ms, so that slow frames neither starve the next block nor
    // delay a stop.
    if (span.written > 0 &&
        std::chrono::steady_clock::now() - span.start > std::chrono::milliseconds(20))
        return 0;
    size_t steps = std::min((span.input_items - span.read) / d_input_step,
                            (span.output_items - span.written) / d_output_step);
    const auto next = std::find_if(d_own_tags.begin(), d_own_tags.end(),
                                   [&](const gr::tag_t& tag) { return tag.offset > span.read; });
    if (next != d_own_tags.end())
        steps = std::min<size_t>(steps, (next->offset - span.read - 1) / d_input_step + 1);
    return steps;
}

pmt::pmt_t stream_block::take_own_tag(const work_span& span)
{
    if (d_own_tags.empty() || d_own_tags.front().offset > span.read)
        return nullptr;
    const auto tag = d_own_tags.front();
    d_own_tags.pop_front();
    if (!d_own_tags.empty() && d_own_tags[0].offset == tag.offset &&
        d_own_tags[0].srcid != tag.srcid)
        refuse("one item has ", d_own_key, " tags from both ", tag.srcid, " and ",
               d_own_tags[0].srcid,
               ": put a Tag Gate on the stream that is not meant for this block");
    return tag.value;
}

void stream_block::advance(work_span& span, size_t steps)
{
    const size_t end = span.read + steps * d_input_step;
    for (; !d_other_tags.empty() && d_other_tags.front().offset < end; d_other_tags.pop_front()) {
        auto& tag = d_other_tags.front();
        const size_t step = (std::max<size_t>(tag.offset, span.read) - span.read) / d_input_step;
        for (size_t port = 0; port < span.outputs.size(); port++) {
            tag.offset = nitems_written(port) + span.written + d_tag_delay + step * d_output_step;
            add_item_tag(port, tag);
        }
    }
    span.read = end;
    span.written += steps * d_output_step;
}

void stream_block::add_tag(const work_span& span, size_t port, const pmt::pmt_t& key,
                           const pmt::pmt_t& value)
{
    add_item_tag(port, nitems_written(port) + span.written + d_tag_delay, key, value, alias_pmt());
}

} // namespace gr::ris
