// Channel coding for headers and payloads: CRC, convolutional code, interleaver and scrambler. The
// CRC and the code are GNU Radio's. Bits are unpacked, and a positive LLR means 1.
#pragma once

#include "link/format.h"

#include <gnuradio/digital/crc.h>
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

namespace gr::ris {

using bits = std::vector<uint8_t>;
using bytes = std::vector<uint8_t>;

/// Returns the number of transmitted bits for a payload of `bytes` bytes and its CRC.
size_t payload_bits(size_t bytes, bool coded);

struct decoded_payload {
    bytes payload;
    bool crc_ok;
};

class coding
{
public:
    coding();

    bits encode(const header& header);
    std::optional<header> decode_header(std::vector<float> llrs);

    /// Encodes a payload, and pads it to `count` bits. `count` must be at least `payload_bits`.
    bits encode(const header& header, const bytes& payload, size_t count);
    decoded_payload decode(const header& header, std::vector<float> llrs);
    /// Decodes a payload that was sent without FEC, from hard decisions.
    decoded_payload decode(const header& header, bits decided);

private:
    bits fec_encode(bits message);
    bits fec_decode(const std::vector<float>& llrs, size_t count);
    uint32_t payload_crc(const header& header, const bytes& payload);
    decoded_payload checked(const header& header, const bits& message);

    digital::crc d_header_crc, d_payload_crc;
    fec::generic_encoder::sptr d_encoder;
    fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::ris
