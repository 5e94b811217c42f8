#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>

// Kernels keep vectors in structs and arrays, which vectors of unknown size do not allow.
// The bits below HWY_AVX3 are later editions of AVX-512, which add nothing that the kernels use and
// would double the time to compile them.
#define HWY_DISABLED_TARGETS                                                                       \
    (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | (HWY_AVX3 - 1))

namespace gr::ris {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

/// exp(2 pi j k / count), exactly so at the quarter turns.
inline cdouble root_of_unity(size_t k, size_t count)
{
    constexpr cdouble quarters[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    return 4 * k % count ? std::polar(1.0, 2 * M_PI * k / count) : quarters[4 * k / count % 4];
}

/// For hot loops: GCC assigns a complex number as two halves, which takes twice as long.
inline void copy_sample(const cfloat& from, cfloat& to)
{
    std::memcpy(&to, &from, sizeof to);
}

/// Also zero where sums of it could overflow.
inline float finite_or_zero(float value)
{
    return std::abs(value) < 1e30f ? value : 0;
}

/// Loops over slots take this many at a time, so that their buffers stay in the first-level cache.
constexpr size_t chunk_size = 512;

/// The most lanes that a kernel uses, on any instruction set.
constexpr size_t max_lanes = 16;

} // namespace gr::ris
