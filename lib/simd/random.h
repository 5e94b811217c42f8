// Counter-based random numbers: item i of a stream is the same whoever asks for it, in any order.
#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// The values are part of the generator's key: changing one changes every result.
enum class purpose : uint32_t {
    data = 0,
    noise = 1,
    incident = 2,
    reflected = 3,
    direct = 4,
    polarization = 5,
    mirrors = 6,
    design = 7,
    doppler = 8,
    feedback = 9,
    rays = 10
};

/// Streams that differ in any field are independent.
struct random_stream {
    uint64_t seed;
    purpose use;
    uint32_t antenna;
    uint64_t frame;
};

/// Words `first` to `first + count` of a stream, which holds 2^34.
void random_words(const random_stream& stream, uint64_t first, size_t count, uint32_t* out);

/// Likewise `mean + deviation * z`, for circular complex Gaussians z of unit variance.
void gaussians(const random_stream& stream, uint64_t first, size_t count, float mean,
               float deviation, cfloat* out);

} // namespace gr::ris::simd
