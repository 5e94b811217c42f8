#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <vector>

// SVE and RVV are disabled because their vectors have no compile-time size, and the kernels keep
// vectors in structs and arrays. HWY_AVX3 - 1 disables the later revisions of AVX-512, which add
// nothing that the kernels use and would double the compile time.
#define HWY_DISABLED_TARGETS                                                                       \
    (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | (HWY_AVX3 - 1))

namespace gr::ris {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

/// Returns exp(2 pi j k / count). The result is exact at multiples of 90 degrees.
inline cdouble root_of_unity(size_t k, size_t count)
{
    constexpr cdouble quarters[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    return 4 * k % count ? std::polar(1.0, 2 * M_PI * k / count) : quarters[4 * k / count % 4];
}

/// Returns the mean of an element's reflection coefficients.
inline cfloat mean_state(const std::vector<cfloat>& states)
{
    return std::accumulate(states.begin(), states.end(), cfloat()) / float(states.size());
}

/// Copies a sample in one 64-bit move. GCC compiles a plain complex assignment to two moves, which
/// is twice as slow in hot loops.
inline void copy_sample(const cfloat& from, cfloat& to)
{
    std::memcpy(&to, &from, sizeof to);
}

/// Returns zero for NaN, for infinity, and for a value so large that sums of such values could
/// overflow. Any other value is returned unchanged.
inline float finite_or_zero(float value)
{
    return std::abs(value) < 1e30f ? value : 0;
}

/// Loops process this many slots at a time, so that their buffers stay in the L1 cache.
constexpr size_t chunk_size = 512;

/// The largest number of SIMD lanes that a kernel uses, on any instruction set.
constexpr size_t max_lanes = 16;

} // namespace gr::ris
