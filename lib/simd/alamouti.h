#pragma once

#include "simd/metrics.h"

#include <array>
#include <vector>

namespace gr::ris::simd {

/// Maximum-likelihood decoding of Alamouti's code, when the data also chose the channel.
///
/// Antenna 1 sends x1 and then -x2*, and antenna 2 sends x2 and then x1*. Each antenna has a table
/// of gains, and a choice names the row that each uses in each slot. A label is the choice's
/// number, then x1's label, then x2's.
class alamouti_decoder
{
public:
    struct choice {
        uint16_t first[2];  ///< Antenna 1's row in each slot.
        uint16_t second[2]; ///< Antenna 2's.
    };

    /// There are 2^n `choices`. The 2^m `points`, in label order, are 2- to 16-PSK with a point at
    /// angle 0 or, if `square`, QAM with a mean energy of 1.
    alamouti_decoder(const std::vector<choice>& choices, size_t rows, size_t receivers,
                     const std::vector<cdouble>& points, bool square);

    /// `gains` is [antenna][row][receiver], and a point arrives as `amplitude` times its gain.
    void set_gains(const cfloat* gains, double amplitude);

    /// `received` has one array a receiver, with two slots for each of `count` codewords.
    void decide(const cfloat* const* received, size_t count, uint32_t* labels) const;

    /// Max-log ratios, most significant bit first and positive for 1.
    void llrs(const cfloat* const* received, size_t count, double noise_power, float* out) const;

    /// One channel in one precision. Gains are multiplied by the layout's `scale`.
    template <class T>
    struct tables {
        std::vector<std::complex<T>> gains;
        /// For each choice, with c1 and c2 the vectors on which x1 and x2 arrive: |c1|^2, |c2|^2,
        /// and the two parts of c1^H c2.
        std::vector<std::array<T, 4>> grams;
    };

    /// What the kernels read.
    struct layout {
        std::vector<choice> choices;
        size_t rows;
        size_t receivers;
        std::vector<cdouble> points;
        bool square;
        size_t choice_bits;
        size_t point_bits;
        bool coupled; ///< Whether some choice changes rows between slots, which couples x1 and x2.
        bool every_pair; ///< Whether choice k * rows + l has rows k and l in both slots.
        scratch<float> floats;
        scratch<double> doubles;
        tables<float> single_precision = {};
        tables<double> double_precision = {};
        std::vector<double> energies = {}; ///< [antenna][row]
        float scale = 1;
        float largest_energy = 0;
    };

private:
    layout d_layout;
};

} // namespace gr::ris::simd
