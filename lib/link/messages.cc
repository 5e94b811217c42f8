#include "link/messages.h"

#include "link/fields.h"

namespace gr::ris {
namespace {

using namespace fields;

template <class Report, class Visit>
void each_report_field(Report& fields, Visit visit)
{
    RIS_FIELD(number);
    RIS_FIELD(crc_ok);
    RIS_FIELD(snr_db);
    RIS_FIELD(evm);
    RIS_FIELD(rssi_db);
    RIS_FIELD(frequency_offset);
    RIS_FIELD(clock_offset_ppm);
    RIS_FIELD(first_sample);
    RIS_FIELD(samples);
}

template <class Channel, class Visit>
void each_channel_field(Channel& fields, Visit visit)
{
    RIS_FIELD(cascade);
    RIS_FIELD(direct);
}

template <class Details, class Visit>
void each_sounding_field(Details& fields, Visit visit)
{
    RIS_FIELD(number);
    RIS_FIELD(first_group);
    RIS_FIELD(repeats);
    RIS_FIELD(error_power);
    RIS_FIELD(beacon);
}

bool has(const pmt::pmt_t& message, const char* key)
{
    if (!pmt::is_dict(message) || pmt::is_pdu(message))
        refuse("a csi message must be a dictionary");
    return pmt::dict_has_key(message, pmt::intern(key));
}

} // namespace

pmt::pmt_t to_pmt(const packet_report& report)
{
    auto message = pmt::make_dict();
    each_report_field(report, writer(message));
    return message;
}

pmt::pmt_t to_pmt(const channel_estimate& channel)
{
    auto message = pmt::make_dict();
    each_channel_field(channel, writer(message));
    if (channel.sounding)
        each_sounding_field(*channel.sounding, writer(message));
    return message;
}

std::optional<packet_report> parse_report(const pmt::pmt_t& message)
{
    if (!has(message, "crc_ok"))
        return std::nullopt;
    packet_report report;
    each_report_field(report, reader("csi message", message));
    return report;
}

std::optional<channel_estimate> parse_channel_estimate(const pmt::pmt_t& message)
{
    if (!has(message, "cascade"))
        return std::nullopt;
    channel_estimate channel;
    each_channel_field(channel, reader("csi message", message));
    if (has(message, "number"))
        each_sounding_field(channel.sounding.emplace(), reader("csi message", message));
    return channel;
}

} // namespace gr::ris
