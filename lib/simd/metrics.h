// Helpers that all detection kernels share: scratch memory, and the scaling of samples and LLRs.
#pragma once

#include "simd/types.h"

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cmath>

namespace gr::ris::simd {

/// LLRs saturate at this magnitude, so that they stay finite when there is no noise.
constexpr float largest_llr = 1e30f;

/// Turns a difference of squared distances into an LLR that is always finite, and 0 for a NaN.
inline float saturated_llr(double difference, double noise_power)
{
    const double llr = difference * (1 / std::max(noise_power, 1e-150)), bound = largest_llr;
    return std::isnan(llr) ? 0 : float(std::clamp(llr, -bound, bound));
}

/// Scratch memory for `count` SIMD vectors, aligned for any instruction set.
template <class T>
class scratch
{
public:
    explicit scratch(size_t count) : d_values(hwy::AllocateAligned<T>(count * max_lanes))
    {
        if (!d_values)
            throw std::bad_alloc();
    }

    T* get() const { return d_values.get(); }

private:
    hwy::AlignedFreeUniquePtr<T[]> d_values;
};

/// Returns the power of two that scales the largest value to about 1. Scaling by it is exact, and
/// keeps squared distances from underflowing under realistic path loss.
inline float unit_scale(const cfloat* values, size_t count)
{
    float largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = std::max({largest, std::abs(values[i].real()), std::abs(values[i].imag())});
    return std::isnormal(largest) ? std::ldexp(1.f, -std::ilogb(largest)) : 1.f;
}

/// Returns the factor that converts a difference of squared distances to an LLR, where the samples
/// were multiplied by `scale`.
inline float llr_factor(double noise_power, double scale)
{
    return float(std::min<double>(1 / (noise_power * scale * scale), largest_llr));
}

} // namespace gr::ris::simd
