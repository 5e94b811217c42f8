// Converts structs to and from plain PMT dictionaries. For each struct, one function lists the
// fields with RIS_FIELD. Passing that function a `writer` or a `reader` selects the direction.
#pragma once

#include "checks.h"
#include "simd/types.h"

#include <pmt/pmt.h>

#include <optional>

// Interning a PMT symbol takes a lock, so each key is interned once and kept in a static.
#define RIS_FIELD(name)                                                                            \
    static const auto name##_key = pmt::intern(#name);                                             \
    visit(name##_key, fields.name)

namespace gr::ris::fields {

inline pmt::pmt_t encode(bool value)
{
    return pmt::from_bool(value);
}

inline void decode(const pmt::pmt_t& field, bool& value)
{
    value = pmt::to_bool(field);
}

inline pmt::pmt_t encode(uint64_t value)
{
    return pmt::from_uint64(value);
}

inline pmt::pmt_t encode(double value)
{
    return pmt::from_double(value);
}

inline pmt::pmt_t encode(std::optional<double> value)
{
    return value ? encode(*value) : pmt::PMT_NIL;
}

inline pmt::pmt_t encode(const std::vector<uint16_t>& values)
{
    return pmt::init_u16vector(values.size(), values);
}

inline pmt::pmt_t encode(const std::vector<uint32_t>& values)
{
    return pmt::init_u32vector(values.size(), values);
}

inline pmt::pmt_t encode(const std::vector<cfloat>& values)
{
    return pmt::init_c32vector(values.size(), values);
}

inline void decode(const pmt::pmt_t& field, uint64_t& value)
{
    value = pmt::to_uint64(field);
}

inline void decode(const pmt::pmt_t& field, double& value)
{
    value = pmt::to_double(field);
}

inline void decode(const pmt::pmt_t& field, std::optional<double>& value)
{
    if (!pmt::is_null(field))
        decode(field, value.emplace());
}

inline void decode(const pmt::pmt_t& field, std::vector<uint16_t>& values)
{
    values = pmt::u16vector_elements(field);
}

inline void decode(const pmt::pmt_t& field, std::vector<uint32_t>& values)
{
    values = pmt::u32vector_elements(field);
}

inline void decode(const pmt::pmt_t& field, std::vector<cfloat>& values)
{
    values = pmt::c32vector_elements(field);
}

inline auto writer(pmt::pmt_t& dictionary)
{
    return [&](const pmt::pmt_t& key, const auto& value) {
        dictionary = pmt::acons(key, encode(value), dictionary);
    };
}

/// Returns a visitor that reads fields from `dictionary`. `what` names the dictionary in error
/// messages.
inline auto reader(const char* what, const pmt::pmt_t& dictionary)
{
    return [what, &dictionary](const pmt::pmt_t& key, auto& value) {
        try {
            decode(pmt::dict_ref(dictionary, key, pmt::PMT_NIL), value);
        } catch (const pmt::wrong_type&) {
            refuse("the ", what, "'s '", key, "' is missing or has the wrong type");
        }
    };
}

} // namespace gr::ris::fields
