#pragma once

#include "sync/sample_block.h"

namespace gr::ris {

/// The matched filter for rectangular slots. It buffers each antenna's recent samples, and returns
/// their mean over a slot that may start at any fractional time.
///
/// Time is measured in samples, and sample n covers the interval from n to n + 1. Fractional times
/// use band-limited interpolation.
class matched_filter
{
public:
    /// A slot lasts `period` samples. The fraction `guard` at its start is left out of the mean,
    /// because the surface is switching then. With an external carrier, the receiver takes its
    /// timing from the switching itself, so half of the guard lies at each end of the slot.
    matched_filter(size_t antennas, double period, double guard, bool is_external);

    size_t antennas() const { return d_re.size(); }
    double period() const { return d_period; }
    /// Returns whether the samples hold an external carrier beside the signal.
    bool is_external() const { return d_is_external; }
    /// Returns the number of samples that are averaged for each slot.
    double width() const { return d_width; }

    /// Empties the buffer. The next sample that is appended has the time `first`.
    void restart(int64_t first);
    /// Buffers more samples. A sample that is not finite, or nearly overflows, counts as zero.
    void append(const input_streams& samples, size_t count);
    void discard_before(double time);
    /// Returns whether enough samples are buffered to read slots up to `time`.
    bool has_samples_until(double time) const;

    /// Returns `count` unfiltered samples from the time `first`. Those outside the buffer are zero.
    sample_block samples(int64_t first, size_t count) const;

    /// Writes the means of `count` slots, which start at time `start` and are `step` samples apart.
    void read(size_t antenna, double start, double step, size_t count, cfloat* out) const;

    /// Works like `read`, but centres each averaging window on the boundary at which its slot
    /// starts.
    void read_edges(size_t antenna, double start, double step, size_t count, cfloat* out) const
    {
        read(antenna, start - d_skipped - d_width / 2., step, count, out);
    }

private:
    double d_period;
    bool d_is_external;
    size_t d_width, d_length;
    double d_skipped; ///< The number of samples that are skipped at the start of a slot.
    std::vector<float> d_taps;
    /// The index of the oldest buffered sample, which is also its time in samples.
    int64_t d_first = 0;
    std::vector<std::vector<float>> d_re, d_im;
};

} // namespace gr::ris
