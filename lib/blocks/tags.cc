#include "blocks/tags.h"

#include "checks.h"

namespace gr::ris {
namespace {

pmt::pmt_t encode(uint64_t value)
{
    return pmt::from_uint64(value);
}

pmt::pmt_t encode(double value)
{
    return pmt::from_double(value);
}

pmt::pmt_t encode(const std::vector<uint16_t>& values)
{
    return pmt::init_u16vector(values.size(), values);
}

pmt::pmt_t encode(const std::vector<uint32_t>& values)
{
    return pmt::init_u32vector(values.size(), values);
}

pmt::pmt_t encode(const std::vector<cfloat>& values)
{
    return pmt::init_c32vector(values.size(), values);
}

void decode(const pmt::pmt_t& field, uint64_t& value)
{
    value = pmt::to_uint64(field);
}

void decode(const pmt::pmt_t& field, double& value)
{
    value = pmt::to_double(field);
}

void decode(const pmt::pmt_t& field, std::vector<uint16_t>& values)
{
    values = pmt::u16vector_elements(field);
}

void decode(const pmt::pmt_t& field, std::vector<uint32_t>& values)
{
    values = pmt::u32vector_elements(field);
}

void decode(const pmt::pmt_t& field, std::vector<cfloat>& values)
{
    values = pmt::c32vector_elements(field);
}

// Interning a symbol takes a lock, so each key is interned once.
#define RIS_FIELD(name)                                                                            \
    static const auto name##_key = pmt::intern(#name);                                             \
    visit(name##_key, fields.name)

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
void each_mark_field(Mark& fields, Visit visit)
{
    RIS_FIELD(frame);
    RIS_FIELD(seed);
}

#undef RIS_FIELD

auto writer(pmt::pmt_t& dictionary)
{
    return [&](const pmt::pmt_t& key, const auto& value) {
        dictionary = pmt::acons(key, encode(value), dictionary);
    };
}

auto reader(const pmt::pmt_t& tag, const pmt::pmt_t& dictionary)
{
    return [&](const pmt::pmt_t& key, auto& value) {
        try {
            decode(pmt::dict_ref(dictionary, key, pmt::PMT_NIL), value);
        } catch (const pmt::wrong_type&) {
            refuse("the ", tag, " tag's '", key, "' is missing or has the wrong type");
        }
    };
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
    each_mark_field(mark, reader(codebook_key(), value));
    return mark;
}

void from_pmt(const pmt::pmt_t& value, codebook& book)
{
    each_codebook_field(book, reader(codebook_key(), value));
    book.check();
}

void from_pmt(const pmt::pmt_t& value, csi& csi)
{
    each_csi_field(csi, reader(csi_key(), value));
    checked_count("receivers", csi.receivers, 1, limits::antennas);
    if (csi.probes.size() % csi.receivers != 0)
        refuse("the ris_csi tag's 'probes' must be whole rows of ", csi.receivers,
               " values, but has ", csi.probes.size());
    // NaN passes: a receiver that measured nothing in one frame must not end the flowgraph.
    if (csi.noise_power < 0)
        refuse("the ris_csi tag's 'noise_power' must not be negative, but is ", csi.noise_power);
}

} // namespace gr::ris
