#pragma once

#include "channel/streams.h"

#include <vector>

namespace gr::ris {

/// Keeps the latest samples of each antenna, and gives their means over slots that start anywhere.
///
/// Time counts samples, and sample n lasts from n to n + 1. Between samples it is band-limited.
class matched_filter
{
public:
    /// A slot has `period` samples, and its first `guard` share is left out of its mean.
    matched_filter(size_t antennas, double period, double guard);

    size_t antennas() const { return d_re.size(); }
    double period() const { return d_period; }
    /// The samples in a mean.
    double width() const { return d_width; }

    /// A sample that is not finite counts as silence.
    void append(const input_streams& samples, size_t count);
    void discard_before(double time);
    bool has_samples_until(double time) const;

    /// The means of `count` slots whose starts are `step` apart.
    void read(size_t antenna, double start, double step, size_t count, cfloat* out) const;

    /// The same, but each mean is centred on the edge at which its slot starts.
    void read_edges(size_t antenna, double start, double step, size_t count, cfloat* out) const
    {
        read(antenna, start - d_period + d_width / 2., step, count, out);
    }

private:
    double d_period;
    size_t d_width, d_length;
    std::vector<float> d_taps;
    int64_t d_first; ///< The time of the oldest sample.
    std::vector<std::vector<float>> d_re, d_im;
};

} // namespace gr::ris
