#pragma once

#include "simd/types.h"

#include <functional>
#include <vector>

namespace gr::ris {

/// The sampled impulse response of one path, at any fractional delay. It is a windowed sinc, whose
/// error within the passband is below -54 dB.
class pulse
{
public:
    /// Returns the number of taps in a pulse. `passband` is a fraction of the sample rate, below 1.
    static size_t length_for(double passband);

    /// Makes the pulse of a path that is flat in frequency.
    explicit pulse(double passband);
    /// Makes the pulse of a frequency-selective path. `response` returns the path's gain at a
    /// frequency in cycles per sample. If its impulse response is longer than the windowed sinc,
    /// taps are added at the end of the pulse.
    pulse(double passband, const std::function<cdouble(double)>& response);

    size_t length() const { return d_length; }
    /// Returns the index of the tap at which a pulse with zero delay peaks.
    size_t centre() const { return d_reach - 1; }

    /// Adds the pulse to `taps`, scaled by `gain` and delayed by `delay` samples. `taps` must have
    /// `length() + delay` entries.
    void add(cfloat gain, double delay, cfloat* taps) const;

private:
    /// The pulse is tabulated in this many steps per sample, and interpolated between them.
    static constexpr size_t fractions = 64;

    /// Makes a frequency-flat pulse that is zero-padded to `length` taps.
    pulse(double passband, size_t length);
    void shape(double passband, const std::function<cdouble(double)>& response);
    /// Returns the largest error within the passband, relative to the response's largest magnitude.
    double error_of(double passband, const std::function<cdouble(double)>& response) const;
    /// Returns the time of a table entry in samples, counted from the pulse's peak.
    double time_of(size_t entry) const;

    size_t d_reach; ///< The windowed sinc extends this many samples to each side of its peak.
    size_t d_length;
    std::vector<cfloat> d_table; ///< Indexed as [fraction of the delay][tap].
};

} // namespace gr::ris
