// SIMD kernels for the burst receiver: the interpolating filter and the preamble correlator.
#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// A polyphase filter bank, with one FIR filter for each fractional delay from 0 up to 1 sample.
struct filter_bank {
    static constexpr size_t fractions = 256;
    static constexpr size_t tap_multiple = 8;

    const float* taps; ///< Indexed as [fraction][tap].
    size_t length;
};

/// Computes the filter's output at `count` fractional sample positions, which start at `first` and
/// are `step` samples apart.
void filter_at(const filter_bank& bank, const float* re, const float* im, double first, double step,
               size_t count, cfloat* out);

/// Returns the mean of the products of `count` complex samples and real weights.
cdouble mean_product(const cfloat* samples, const float* weights, size_t count);

/// A code of +1 and -1 chips, in which each chip of `outer` multiplies the whole `inner` code. The
/// searched signal has two samples per chip.
struct nested_code {
    static constexpr size_t inner_length = 7, outer_length = 18;
    /// The code's length in samples.
    static constexpr size_t span = 2 * inner_length * outer_length;
    static constexpr size_t positions = 512; ///< Start positions that one search tests.
    /// The number of carrier frequency offset (CFO) hypotheses on each side of zero, including zero
    /// itself. Their spacing is 1/`span` cycles per chip.
    static constexpr size_t cfo_steps = 6;

    float inner[inner_length];
    float outer[outer_length];
};

/// Searches for a `nested_code` over start position and CFO. The antennas are combined
/// non-coherently, by summing their correlation powers.
struct code_search {
    static constexpr size_t values = nested_code::positions + nested_code::span + max_lanes;

    /// Correlates `values` samples of one antenna with the code, and adds the result. The samples
    /// are multiplied by `scale`, which must keep them below 2^51.
    void add(const nested_code& code, const cfloat* signal, float scale);

    /// Writes the normalised squared correlation, from 0 to 1, at each position for its best CFO
    /// hypothesis.
    void normalised_correlations(float* out) const;

    float powers[2 * nested_code::cfo_steps][nested_code::positions] = {};
    float energies[nested_code::positions] = {};
};

/// Searches for the inner code alone, at any CFO. The correlation powers are summed non-coherently
/// over the inner code's repetitions and over the antennas. This search is less sensitive than
/// `code_search`, but covers all offsets with only a few CFO hypotheses.
struct inner_code_search {
    /// The number of CFO hypotheses. They are evenly spaced over a range of one cycle per chip.
    static constexpr size_t hypotheses = 2 * nested_code::inner_length;

    /// Works like `code_search::add`.
    void add(const nested_code& code, const cfloat* signal, float scale);

    /// For each position, writes the squared correlation of the best CFO hypothesis, divided by the
    /// signal's energy. The ratio is about 1 for noise, and equals the inner code's length for a
    /// perfect match.
    void gains(float* out) const;

    /// The squared correlation and the signal energy over one length of the inner code, indexed by
    /// the sample at which that length starts.
    float powers[hypotheses][code_search::values] = {};
    float energies[code_search::values] = {};
};

} // namespace gr::ris::simd
