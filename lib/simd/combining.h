#pragma once

#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// A maximum-likelihood decoder for Alamouti's code with PSK and one receive antenna, where the
/// data also selects the channel. It runs the Alamouti combiner once for each candidate channel.
///
/// A channel delivers d + h1 s1 + h2 s2 in the first slot and d - h1 s2* + h2 s1* in the second,
/// where d is the unmodulated part of the signal, such as a direct path. A label consists of the
/// channel's number, the label of s1 and the label of s2.
class alamouti_combiner
{
public:
    struct channel {
        cfloat d, h1, h2;
    };

    /// `points` is indexed by label, and must be 2- to 16-PSK with a point at angle 0.
    alamouti_combiner(size_t channel_bits, const std::vector<cdouble>& points);

    void set_channels(const channel* channels);

    /// Makes hard decisions. `received[0]` has two slots for each of `count` codewords.
    void decide(const cfloat* const* received, size_t count, uint32_t* labels) const;

    /// Writes max-log LLRs, most significant bit first. A positive LLR means 1.
    void llrs(const cfloat* const* received, size_t count, double noise_power, float* out) const;

    /// The data that the SIMD kernels read. Each channel's (h1, h2) is normalised to unit length,
    /// and `gains` holds its original length. `gains` and d are multiplied by `scale`.
    struct layout {
        size_t channel_bits;
        size_t point_bits;
        std::vector<cfloat> points;
        std::vector<channel> channels;
        std::vector<float> gains;
        scratch<float> metrics;
        float scale = 1;
    };

private:
    layout d_layout;
};

} // namespace gr::ris::simd
