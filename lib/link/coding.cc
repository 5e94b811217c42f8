#include "link/coding.h"

#include "schemes/labels.h"
#include "sync/layout.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::ris {
namespace {

constexpr size_t constraint = 7, header_bytes = 6, header_bits = 8 * (header_bytes + 2);
constexpr size_t longest = 8 * (burst_plan::max_bytes + 4);
const std::vector<int> polynomials = {109, 79};

constexpr size_t coded_length(size_t count)
{
    return 2 * (count + constraint - 1);
}
static_assert(2 * coded_length(header_bits) == layout::header);

/// Calls `use(i, bit)` for `count` bits of the scrambling sequence x^15 + x^14 + 1. The starting
/// point depends on the burst's `number`, so a retransmitted packet is sent as different symbols.
template <class Use>
void scramble(size_t count, uint16_t number, Use use)
{
    static const auto sequence = [] {
        std::array<uint8_t, 32767> made;
        made.fill(1);
        for (size_t i = 15; i < made.size(); i++)
            made[i] = made[i - 14] ^ made[i - 15];
        return made;
    }();
    for (size_t done = 0, at = 1009 * (number + size_t(1)) % sequence.size(); done < count;
         at = 0) {
        const size_t chunk_length = std::min(count - done, sequence.size() - at);
        const uint8_t* scrambler_bits = &sequence[at];
        for (size_t i = 0; i < chunk_length; i++)
            use(done + i, scrambler_bits[i]);
        done += chunk_length;
    }
}

void scramble(bits& values, uint16_t number)
{
    scramble(values.size(), number,
             [data = values.data()](size_t i, uint8_t bit) { data[i] ^= bit; });
}

void scramble(std::vector<float>& llrs, uint16_t number)
{
    scramble(llrs.size(), number,
             [data = llrs.data()](size_t i, uint8_t bit) { data[i] *= 1 - 2 * bit; });
}

/// Calls `use(i, position)` with the interleaved position of each of `count` coded bits. The stride
/// is about 0.382 `count` (the golden section), which moves neighbouring bits far apart.
template <class Use>
void interleave(size_t count, Use use)
{
    size_t stride = count * 382 / 1000;
    while (std::gcd(stride, count) != 1)
        stride++;
    for (size_t i = 0, position = 0; i < count;
         i++, position += stride - (position + stride >= count) * count)
        use(i, position);
}

bits unpacked(const bytes& packed)
{
    const std::vector<uint32_t> labels(packed.begin(), packed.end());
    bits values(8 * packed.size());
    unpack_labels(labels.data(), labels.size(), 8, values.data());
    return values;
}

bytes packed(const bits& values, size_t count)
{
    std::vector<uint32_t> labels(count);
    pack_labels(values.data(), count, 8, labels.data());
    return {labels.begin(), labels.end()};
}

void append(bytes& out, uint64_t value, size_t count)
{
    while (count-- > 0)
        out.push_back(value >> 8 * count);
}

uint64_t number_at(const bytes& in, size_t first, size_t count)
{
    return std::accumulate(&in[first], &in[first] + count, uint64_t(0),
                           [](uint64_t sum, uint8_t byte) { return sum << 8 | byte; });
}

bytes fields_of(const header& header)
{
    const uint64_t rest = header.kind == burst_kind::sounding
                              ? header.first_group << 15 | header.groups << 4 | header.repeat_bits
                              : header.bytes;
    const uint64_t version = header.is_external ? 2 : 1;
    bytes fields;
    append(fields,
           version << 44 | uint64_t(header.kind) << 41 | uint64_t(header.number) << 25 | rest,
           header_bytes);
    return fields;
}

} // namespace

size_t payload_bits(size_t bytes, bool coded)
{
    return coded ? coded_length(8 * (bytes + 4)) : 8 * (bytes + 4);
}

coding::coding()
    : d_header_crc(16, 0x1021, 0xFFFF, 0, false, false),
      d_payload_crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true),
      d_encoder(fec::code::cc_encoder::make(longest, constraint, 2, polynomials, 0, CC_TERMINATED)),
      d_decoder(
          fec::code::cc_decoder::make(longest, constraint, 2, polynomials, 0, 0, CC_TERMINATED))
{
}

bits coding::encode(const header& header)
{
    bytes message = fields_of(header);
    append(message, d_header_crc.compute(message), 2);
    const bits once = fec_encode(unpacked(message));
    bits twice = once;
    twice.insert(twice.end(), once.begin(), once.end());
    scramble(twice, 0);
    return twice;
}

std::optional<header> coding::decode_header(std::vector<float> llrs)
{
    scramble(llrs, 0);
    for (size_t i = 0; i < layout::header / 2; i++)
        llrs[i] += llrs[i + layout::header / 2];
    const bytes message = packed(fec_decode(llrs, header_bits), header_bytes + 2);
    const uint64_t fields = number_at(message, 0, header_bytes), version = fields >> 44,
                   kind = fields >> 41 & 7;
    if (d_header_crc.compute(message.data(), header_bytes) != number_at(message, header_bytes, 2) ||
        version < 1 || version > 2 || kind > uint64_t(burst_kind::sounding))
        return std::nullopt;
    header found{burst_kind(kind), uint16_t(fields >> 25)};
    found.is_external = version == 2;
    if (found.kind != burst_kind::sounding) {
        found.bytes = fields & 0x1FFFFFF;
        return found;
    }
    found.first_group = fields >> 15 & 0x3FF;
    found.groups = fields >> 4 & 0x7FF;
    found.repeat_bits = fields & 0xF;
    return found;
}

bits coding::encode(const header& header, const bytes& payload, size_t count)
{
    bytes message = payload;
    append(message, payload_crc(header, payload), 4);
    bits sent =
        header.kind == burst_kind::coded ? fec_encode(unpacked(message)) : unpacked(message);
    sent.resize(count);
    scramble(sent, header.number);
    return sent;
}

decoded_payload coding::decode(const header& header, std::vector<float> llrs)
{
    scramble(llrs, header.number);
    return checked(header, fec_decode(llrs, payload_bits(header.bytes, false)));
}

decoded_payload coding::decode(const header& header, bits decided)
{
    scramble(decided, header.number);
    return checked(header, decided);
}

decoded_payload coding::checked(const header& header, const bits& message)
{
    bytes payload = packed(message, header.bytes + 4);
    const uint64_t check = number_at(payload, header.bytes, 4);
    payload.resize(header.bytes);
    const bool ok = check == payload_crc(header, payload);
    return {std::move(payload), ok};
}

uint32_t coding::payload_crc(const header& header, const bytes& payload)
{
    bytes covered = fields_of(header);
    covered.insert(covered.end(), payload.begin(), payload.end());
    return d_payload_crc.compute(covered);
}

bits coding::fec_encode(bits message)
{
    bits coded(coded_length(message.size())), interleaved(coded.size());
    d_encoder->set_frame_size(message.size());
    d_encoder->generic_work(message.data(), coded.data());
    interleave(coded.size(), [&](size_t i, size_t position) { interleaved[position] = coded[i]; });
    return interleaved;
}

bits coding::fec_decode(const std::vector<float>& llrs, size_t count)
{
    // The Viterbi decoder takes soft bits as bytes centred on 128, and uses only their upper bits.
    // The inputs are true LLRs, so one fixed scale suits every SNR. Normalising by their mean would
    // quantise a symbol's less reliable bits to zero.
    constexpr float scale = 12;
    bits quantised(coded_length(count)), soft(quantised.size()), message(count);
    std::transform(llrs.begin(), llrs.begin() + quantised.size(), quantised.begin(), [](float llr) {
        // Clamping a whole number lets the compiler vectorise this.
        const int level = int(std::copysign(std::min(std::abs(scale * llr), 256.f), llr) + 128);
        return uint8_t(std::clamp(level, 0, 255));
    });
    interleave(soft.size(), [from = quantised.data(), to = soft.data()](size_t i, size_t position) {
        to[i] = from[position];
    });
    d_decoder->set_frame_size(count);
    d_decoder->generic_work(soft.data(), message.data());
    return message;
}

} // namespace gr::ris
