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
    /// Makes the pulse of a path that also has a `response`, against cycles per sample. If that
    /// response rings for longer than a flat pulse lasts, the pulse gets more taps at its end.
    pulse(double passband, const std::function<cdouble(double)>& response);

    size_t length() const { return d_length; }
    /// Returns the tap at which a pulse of the delay 0 has its peak.
    size_t centre() const { return d_reach - 1; }

    /// Adds a path of `delay` samples to `taps`, which must have `length() + delay` entries.
    void add(cfloat gain, double delay, cfloat* taps) const;

private:
    /// The pulse is tabulated in this many steps per sample, and interpolated between them.
    static constexpr size_t fractions = 64;

    /// Makes a flat pulse, whose taps after the first `length_for(passband)` are zero.
    pulse(double passband, size_t length);
    void shape(double passband, const std::function<cdouble(double)>& response);
    /// Returns the largest error within the passband, relative to the response's largest magnitude.
    double error_of(double passband, const std::function<cdouble(double)>& response) const;
    /// Returns the time of a table entry in samples, counted from the pulse's peak.
    double time_of(size_t entry) const;

    size_t d_reach; ///< A flat pulse lasts this many samples on each side of its peak.
    size_t d_length;
    std::vector<cfloat> d_table; ///< Indexed as [fraction of the delay][tap].
};

} // namespace gr::ris
