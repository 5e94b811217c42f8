#pragma once

#include "link/coding.h"
#include "link/messages.h"
#include "schemes/transceiver.h"
#include "sync/burst.h"
#include "sync/down_converter.h"

#include <functional>

namespace gr::ris {

/// A link's receiving end: samples in, and packets and measured channels out.
class link_receiver
{
public:
    struct callbacks {
        std::function<void(const packet_report&, const bytes&)> packet;
        std::function<void(const channel_estimate&)> channel;
    };

    link_receiver(const packet_format& format, callbacks callbacks);

    void push(const input_streams& samples, size_t count);
    /// Gives what it still can, now that no more samples will come.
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
    double d_tuning = 0; ///< The converter's when the header came, in cycles a slot.
    burst_content d_content;
};

} // namespace gr::ris
