// The interpolating and decimating filters in a USRP's FPGA. The taps and the pipelines' lengths
// are those of UHD's duc_chain.v, ddc_chain.v and hb47_int.v for a B2xx, and of its duc.v and ddc.v
// for the other models.
#pragma once

#include "air.h"
#include "models.h"

#include <array>
#include <cmath>

namespace gr::ris::virtual_usrp {

/// The impulse response of one DSP chain, which has half-band filters and a CIC of order 4.
class impulse_response
{
public:
    /// `factor` is the master clock rate divided by the sample rate. As in UHD, the half-band
    /// filters take as many factors of 2 as they can, and the CIC takes the rest.
    impulse_response(family kind, bool transmits, size_t factor) : d_factor(factor)
    {
        const bool is_b2xx = kind == family::b2xx;
        size_t stages = 0;
        while (stages < (is_b2xx ? 2 : 3) && factor % (2 << stages) == 0)
            stages++;
        for (size_t stage = 1; stage <= stages; stage++) {
            // The stage with the lowest rate comes first. A receiver's third half-band is longer.
            add_half_band(!transmits && stages == 3 && stage == 1 ? hb63 : hb47, factor >> stage);
            if (transmits && is_b2xx)
                add_b2xx_pipeline(factor >> stage);
        }
        for (int order = 0; order < 4; order++)
            convolve(std::vector<double>(factor >> stages, 1), 1);
    }

    /// Returns the filter's taps at `oversampling` times the sample rate, delayed by `late` samples
    /// of that higher rate. Each of the `phases` polyphase branches is normalised to a DC gain of
    /// 1.
    std::vector<float> taps(double late, size_t phases) const
    {
        const auto at = [&](double tick) { return tick < 0 ? 0 : d_values.at(tick); };
        const double step = double(d_factor) / oversampling, last = d_values.size() - 1;
        std::vector<float> taps(phases * std::ceil((last / step + 2) / phases));
        std::vector<double> sums(phases);
        for (size_t k = 0; k < taps.size(); k++) {
            const double tick = (k - late) * step, below = std::floor(tick);
            taps[k] = (below <= last ? at(below) * (below + 1 - tick) : 0) +
                      (below < last ? at(below + 1) * (tick - below) : 0);
            sums[k % phases] += taps[k];
        }
        for (size_t k = 0; k < taps.size(); k++)
            taps[k] /= sums[k % phases];
        return taps;
    }

private:
    // The non-zero taps of each half-band filter before its centre tap. The centre tap is 2^17 - 1.
    inline static const std::vector<double> hb47{-62,   194,  -440,  855,   -1505,  2478,
                                                 -3900, 5990, -9187, 14632, -26536, 83009},
        hb63{-35,   95,   -195,  352,  -582,   907,   -1354,  1953,
             -2751, 3813, -5249, 7264, -10296, 15494, -27083, 83196};

    /// Appends a half-band filter to the chain. At the higher of its two rates, a sample lasts
    /// `ticks` cycles of the master clock.
    void add_half_band(const std::vector<double>& side, size_t ticks)
    {
        std::vector<double> taps(4 * side.size() - 1);
        taps[taps.size() / 2] = 1;
        for (size_t k = 0; k < side.size(); k++)
            taps[2 * k] = taps[taps.size() - 1 - 2 * k] = side[k] / 131071;
        convolve(taps, ticks);
    }

    /// Adds the pipeline delay of a B2xx's half-band interpolator. The delay is 1 to 5 input
    /// samples, and is longest at the highest rates.
    void add_b2xx_pipeline(size_t ticks)
    {
        const size_t inputs = ticks == 1 ? 5 : ticks == 2 ? 3 : ticks <= 4 ? 2 : 1;
        d_values.insert(d_values.begin(), 2 * ticks * inputs, 0);
    }

    void convolve(const std::vector<double>& taps, size_t spacing)
    {
        std::vector<double> result(d_values.size() + (taps.size() - 1) * spacing);
        for (size_t n = 0; n < d_values.size(); n++)
            for (size_t k = 0; d_values[n] != 0 && k < taps.size(); k++)
                result[n + k * spacing] += d_values[n] * taps[k];
        d_values = std::move(result);
    }

    size_t d_factor;
    std::vector<double> d_values{1}; ///< There is one value for each cycle of the master clock.
};

/// A polyphase resampler between the radio's sample rate and the simulated channel's. It keeps its
/// state from call to call.
class rate_changer
{
public:
    explicit rate_changer(const std::vector<float>& taps)
    {
        for (size_t k = 0; k < taps.size(); k++)
            d_phases[k % oversampling].taps.push_back(taps[k]);
    }

    std::vector<sample> interpolate(const sample* in, size_t count)
    {
        std::vector<sample> out(oversampling * count);
        for (size_t p = 0; p < oversampling; p++)
            d_phases[p].add(in, 1, &out[p], oversampling, count);
        return out;
    }

    /// Each output sample is aligned in time with the last of its `oversampling` input samples.
    std::vector<sample> decimate(const std::vector<sample>& in)
    {
        std::vector<sample> out(in.size() / oversampling);
        for (size_t p = 0; p < oversampling; p++)
            d_phases[p].add(&in[oversampling - 1 - p], oversampling, out.data(), 1, out.size());
        return out;
    }

private:
    static constexpr size_t block = 16;

    struct phase {
        std::vector<float> taps;
        std::vector<sample> line; ///< The latest inputs.

        /// Filters `count` samples, and adds the result to `out`.
        void add(const sample* in, size_t in_stride, sample* out, size_t out_stride, size_t count)
        {
            line.resize(taps.size() + count + block);
            for (size_t n = 0; n < count; n++)
                line[taps.size() + n] = in[n * in_stride];
            if (std::any_of(line.begin(), line.end(), [](sample value) { return value != 0.f; }))
                for (size_t first = 0; first < count; first += block) {
                    const auto sums = block_at(first);
                    for (size_t n = first; n < std::min(first + block, count); n++)
                        out[n * out_stride] +=
                            sample(sums[2 * (n - first)], sums[2 * (n - first) + 1]);
                }
            line.erase(line.begin(), line.begin() + count);
            line.resize(taps.size());
        }

        /// Returns `block` output samples as interleaved I and Q. The fixed size lets the compiler
        /// keep the sums in vector registers.
        std::array<float, 2 * block> block_at(size_t first) const
        {
            std::array<float, 2 * block> sums{};
            const auto* delayed = reinterpret_cast<const float*>(&line[first + taps.size()]);
            for (const float tap : taps) {
                for (size_t i = 0; i < sums.size(); i++)
                    sums[i] += tap * delayed[i];
                delayed -= 2;
            }
            return sums;
        }
    };

    phase d_phases[oversampling];
};

} // namespace gr::ris::virtual_usrp
