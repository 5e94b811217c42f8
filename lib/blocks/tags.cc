#include "blocks/tags.h"

#include "link/fields.h"

namespace gr::ris {
namespace {

using namespace fields;

template <class Codebook, class Visit>
void each_codebook_field(Codebook& fields, Visit visit)
{
    RIS_FIELD(groups);
    RIS_FIELD(element_groups);
    RIS_FIELD(layers);
    RIS_FIELD(setting_layers);
    RIS_FIELD(setting_factors);
    RIS_FIELD(settings);
    RIS_FIELD(probe_patterns);
    RIS_FIELD(probe_carriers);
}

template <class Csi, class Visit>
void each_csi_field(Csi& fields, Visit visit)
{
    RIS_FIELD(receivers);
    RIS_FIELD(probes);
    RIS_FIELD(noise_power);
    RIS_FIELD(frame);
    RIS_FIELD(slot);
}

template <class Mark, class Visit>
void each_burst_field(Mark& fields, Visit visit)
{
    RIS_FIELD(number);
    RIS_FIELD(slots);
    RIS_FIELD(slot_duration);
    RIS_FIELD(idle);
}

template <class Mark, class Visit>
void each_mark_field(Mark& fields, Visit visit)
{
    RIS_FIELD(frame);
    RIS_FIELD(seed);
}

} // namespace

const pmt::pmt_t& codebook_key()
{
    static const auto key = pmt::intern("ris_codebook");
    return key;
}

const pmt::pmt_t& csi_key()
{
    static const auto key = pmt::intern("ris_csi");
    return key;
}

const pmt::pmt_t& burst_key()
{
    static const auto key = pmt::intern("ris_burst");
    return key;
}

pmt::pmt_t to_pmt(const burst_mark& mark)
{
    auto value = pmt::make_dict();
    each_burst_field(mark, writer(value));
    return value;
}

void from_pmt(const pmt::pmt_t& value, burst_mark& mark)
{
    each_burst_field(mark, reader("ris_burst tag", value));
}

pmt::pmt_t to_pmt(const codebook& book)
{
    auto value = pmt::make_dict();
    each_codebook_field(book, writer(value));
    return value;
}

pmt::pmt_t to_pmt(const csi& csi)
{
    auto value = pmt::make_dict();
    each_csi_field(csi, writer(value));
    return value;
}

pmt::pmt_t to_pmt(const codebook& book, const frame_mark& mark)
{
    auto value = to_pmt(book);
    each_mark_field(mark, writer(value));
    return value;
}

std::optional<frame_mark> mark_of(const pmt::pmt_t& value)
{
    static const auto key = pmt::intern("frame");
    if (!pmt::dict_has_key(value, key))
        return std::nullopt;
    frame_mark mark;
    each_mark_field(mark, reader("ris_codebook tag", value));
    return mark;
}

void from_pmt(const pmt::pmt_t& value, codebook& book)
{
    each_codebook_field(book, reader("ris_codebook tag", value));
    book.check();
}

void from_pmt(const pmt::pmt_t& value, csi& csi)
{
    each_csi_field(csi, reader("ris_csi tag", value));
    checked_count("receivers", csi.receivers, 1, limits::antennas);
    if (csi.probes.size() % csi.receivers != 0)
        refuse("the ris_csi tag's 'probes' must be whole rows of ", csi.receivers,
               " values, but has ", csi.probes.size());
    // NaN is allowed, so that one failed noise estimate does not end the flowgraph.
    if (csi.noise_power < 0)
        refuse("the ris_csi tag's 'noise_power' must not be negative, but is ", csi.noise_power);
}

} // namespace gr::ris
