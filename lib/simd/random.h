// Counter-based random numbers. Item i of a stream depends only on the stream and on i, so threads
// can generate any part of it in any order.
#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// Identifies the use of a random stream. These numbers are part of the generator's key, so
/// changing one changes the seeded results that use it.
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
    rays = 10,
    placement = 11,
    pilots = 12,
    phase_noise = 13,
    random_patterns = 14, ///< `ris.rates` uses this stream and `uplink_noise`.
    uplink_noise = 15,
    amplifier_noise = 16,
    between = 17
};

/// Identifies a random stream. Streams that differ in any field are independent.
struct random_stream {
    uint64_t seed;
    purpose use;
    uint32_t antenna;
    uint64_t frame;
};

/// Writes `count` uniform 32-bit words of a stream, starting at word `first`. A stream has 2^34
/// words.
void random_words(const random_stream& stream, uint64_t first, size_t count, uint32_t* out);

/// Writes `count` values `mean + deviation * z`, starting at item `first` of a stream. Each z is a
/// circular complex Gaussian of unit variance.
void gaussians(const random_stream& stream, uint64_t first, size_t count, float mean,
               float deviation, cfloat* out);

} // namespace gr::ris::simd
