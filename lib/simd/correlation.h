// The per-sample work of a burst receiver.
#pragma once

#include "simd/types.h"

namespace gr::ris::simd {

/// Filters of one length for each fraction of a sample, from 0 up to 1.
struct filter_bank {
    static constexpr size_t fractions = 256;
    static constexpr size_t tap_multiple = 8;

    const float* taps; ///< [fraction][tap]
    size_t length;
};

/// Filters a signal at `count` positions, which start at `first` and are `step` samples apart.
void filter_at(const filter_bank& bank, const float* re, const float* im, double first, double step,
               size_t count, cfloat* out);

/// A sequence of signs that is `outer` times `inner`, at every second value of a signal.
struct nested_code {
    static constexpr size_t inner_length = 7, outer_length = 18;
    static constexpr size_t span = 2 * inner_length * outer_length;
    static constexpr size_t positions = 512; ///< That one search looks at.
    static constexpr size_t cfo_steps =
        6; ///< Of the frequency on each side, in steps of 1 / span cycles a sign.

    float inner[inner_length];
    float outer[outer_length];
};

/// The sums of a search, over the antennas that were added so far.
struct code_search {
    static constexpr size_t values = nested_code::positions + nested_code::span + max_lanes;

    /// Correlates `values` of one antenna's signal, which `scale` keeps below 2^51.
    void add(const nested_code& code, const cfloat* signal, float scale);

    /// For each position, the largest share of the energy that the code explains, at any shift.
    void normalised_correlations(float* out) const;

    float powers[2 * nested_code::cfo_steps][nested_code::positions] = {};
    float energies[nested_code::positions] = {};
};

} // namespace gr::ris::simd
