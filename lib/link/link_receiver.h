#pragma once

#include "link/demodulator.h"
#include "link/messages.h"
#include "sync/conditioner.h"
#include "sync/down_converter.h"
#include "sync/inspection.h"
#include "sync/preamble_search.h"

#include <functional>

namespace gr::ris {

/// The receiver of a packet link, independent of the scheduler. It takes samples, and passes
/// packets, channel estimates and corrected symbols to callbacks. Its stages are:
///
///     down-converter -> preamble search -> conditioner -> burst reader -> demodulator
///
/// The down-converter is used only with many samples per slot. The conditioner is used only for
/// impaired bursts, and for every burst on an external carrier. A packet that still fails after
/// equalization goes to the echo canceller. With envelope detection, the stages after the
/// down-converter work on the samples' magnitudes.
class link_receiver
{
public:
    struct callbacks {
        std::function<void(const packet_report&, const bytes&)> packet;
        std::function<void(const channel_estimate&)> channel;
        std::function<void(const burst_symbols&)> symbols;
    };

    link_receiver(const packet_format& format, callbacks callbacks);
    link_receiver(const link_receiver&) = delete; // The stages hold references to each other.

    void push(const input_streams& samples, size_t count);
    /// Signals the end of the input, and decodes whatever is still buffered.
    void finish();

private:
    void append(const input_streams& samples, size_t count);
    void advance();
    void drop_burst();
    bool has_samples_until(double time) const;
    bool read_header();
    bool decode_header(const burst_reader& burst);
    void count_missed(uint16_t number);
    bool read_content();
    void synchronise(std::optional<int> slots_early = {});
    demodulator::result demodulate();
    demodulator::result demodulate_external();
    bool read_sounding();
    bool read_packet();
    void report_symbols(size_t first_slot) const;
    void describe_impairments(double signal_power, packet_report& report) const;

    burst_plan d_plan;
    callbacks d_callbacks;
    coding d_coding;
    std::optional<down_converter> d_converter;
    size_t d_decimation;
    matched_filter d_filter;
    preamble_search d_search;
    burst_inspector d_inspector;
    conditioner d_conditioner;
    demodulator d_demodulator;

    std::optional<uint16_t> d_latest_number;
    uint64_t d_missed = 0; ///< The number of bursts missed since the latest report.

    // These describe the burst that is being received.
    std::optional<double> d_rough_start;
    std::optional<burst_reader> d_burst;
    std::optional<header> d_header;
    std::vector<float> d_signs; ///< The signs of the preamble and the header.
    /// Whether the burst goes through the conditioner. This is true until the burst is found to be
    /// free of impairments.
    bool d_is_conditioned = true;
    double d_tuning = 0; ///< The down-converter's frequency, in cycles per slot.
    burst_content d_content;
};

} // namespace gr::ris
