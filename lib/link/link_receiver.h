#pragma once

#include "link/coding.h"
#include "link/messages.h"
#include "schemes/transceiver.h"
#include "sync/burst.h"
#include "sync/down_converter.h"

#include <functional>

namespace gr::ris {

/// The receiver of a packet link, independent of the scheduler. It takes samples, and passes
/// packets and channel estimates to callbacks.
class link_receiver
{
public:
    struct callbacks {
        std::function<void(const packet_report&, const bytes&)> packet;
        std::function<void(const channel_estimate&)> channel;
    };

    link_receiver(const packet_format& format, callbacks callbacks);

    void push(const input_streams& samples, size_t count);
    /// Signals the end of the input, and decodes whatever is still buffered.
    void finish();

private:
    void advance();
    bool read_header();
    bool read_content();
    bool read_packet();
    double average_pilots(csi& estimate) const;

    burst_plan d_plan;
    callbacks d_callbacks;
    coding d_coding;
    std::unique_ptr<receiver> d_receiver;
    std::optional<down_converter> d_converter;
    size_t d_decimation;
    matched_filter d_filter;
    preamble_search d_search;
    std::optional<burst_reader> d_burst;
    std::optional<header> d_header;
    /// The down-converter's frequency when the header was decoded, in cycles per slot.
    double d_tuning = 0;
    burst_content d_content;
};

} // namespace gr::ris
