#pragma once

#include "simd/metrics.h"

#include <vector>

namespace gr::ris::simd {

/// Maximum-likelihood decoding of Alamouti's code with PSK at one receiver, when the data also
/// chose the channel. It takes one combining a channel.
///
/// A channel gives d + h1 s1 + h2 s2, and then d - h1 s2* + h2 s1*. A label is the channel's
/// number, then s1's label, then s2's.
class alamouti_combiner
{
public:
    struct channel {
        cfloat d, h1, h2;
    };

    /// `points`, in label order, are 2- to 16-PSK with a point at angle 0.
    alamouti_combiner(size_t channel_bits, const std::vector<cdouble>& points);

    void set_channels(const channel* channels);

    /// `received[0]` has two slots for each of `count` codewords.
    void decide(const cfloat* const* received, size_t count, uint32_t* labels) const;

    /// Max-log ratios, most significant bit first and positive for 1.
    void llrs(const cfloat* const* received, size_t count, double noise_power, float* out) const;

    /// What the kernels read. Each channel's (h1, h2) has length 1, and its true length is in
    /// `gains`. Gains and d are multiplied by `scale`.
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
