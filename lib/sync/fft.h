#pragma once

#include "sync/sample_block.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::ris {

/// A forward FFT that pads its input with zeros.
///
/// It calls FFTW directly. GNU Radio's wrapper benchmarks several FFTW plans, which can take
/// seconds, and it fails if there is no home folder in which to store the results.
class padded_fft
{
public:
    /// The size is the smallest power of two that is at least `least_size`.
    explicit padded_fft(size_t least_size);

    size_t size() const { return d_size; }

    /// Transforms `count` values, followed by zeros. The result is valid until the next call.
    const cfloat* transform(const cfloat* values, size_t count);

    /// Returns the power in each bin, summed over the antennas.
    std::vector<double> periodogram(const sample_block& block);

    /// Returns a bin's frequency in radians per sample, from -pi to pi.
    double frequency_of(size_t bin) const
    {
        return std::remainder(2 * M_PI * bin / d_size, 2 * M_PI);
    }

private:
    size_t d_size = 1;
    std::unique_ptr<cfloat, void (*)(void*)> d_in, d_out;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::ris
