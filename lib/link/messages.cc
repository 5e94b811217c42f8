#include "link/messages.h"

#include "link/fields.h"
#include "sync/sample_block.h"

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
    RIS_FIELD(dc_offset_db);
    RIS_FIELD(spur_db);
    RIS_FIELD(spur_frequency);
    RIS_FIELD(delay_spread);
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
    writer(message)(pmt::intern("points_coincide"), report.points_coincide);
    writer(message)(pmt::intern("missed"), report.missed);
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

pmt::pmt_t to_pmt(const burst_symbols& symbols)
{
    const size_t antennas = symbols.beacon.size();
    double power = 0;
    for (size_t antenna = 0; antenna < antennas; antenna++)
        power += energy_of(symbols.slots[antenna], symbols.count) / (antennas * symbols.count);
    std::vector<cfloat> values;
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        const cdouble factor =
            std::polar(power > 0 ? 1 / std::sqrt(power) : 0, -std::arg(symbols.beacon[antenna]));
        for (size_t k = 0; k < symbols.count; k++)
            values.emplace_back(factor * cdouble(symbols.slots[antenna][k]));
    }
    auto metadata = pmt::make_dict();
    const auto write = writer(metadata);
    write(pmt::intern("number"), symbols.number);
    write(pmt::intern("sounding"), symbols.is_sounding);
    write(pmt::intern("antennas"), uint64_t(antennas));
    return pmt::cons(metadata, encode(values));
}

std::optional<packet_report> parse_report(const pmt::pmt_t& message)
{
    if (!has(message, "crc_ok"))
        return std::nullopt;
    packet_report report;
    each_report_field(report, reader("csi message", message));
    if (has(message, "points_coincide")) // Earlier releases' receivers do not send this key.
        reader("csi message", message)(pmt::intern("points_coincide"), report.points_coincide);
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
