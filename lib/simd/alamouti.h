#pragma once

#include "simd/metrics.h"

#include <array>
#include <vector>

namespace gr::ris::simd {

/// A maximum-likelihood decoder for Alamouti's code, where the data also selects the channel.
///
/// Antenna 1 sends x1 and then -x2*. Antenna 2 sends x2 and then x1*. Each antenna has a table of
/// channel gains, with one row per mirror state and one column per receiver. A `choice` says which
/// row each antenna uses in each slot. A label consists of the choice's number, the label of x1 and
/// the label of x2.
class alamouti_decoder
{
public:
    struct choice {
        uint16_t first[2];  ///< Antenna 1's row in each of the two slots.
        uint16_t second[2]; ///< Antenna 2's row in each of the two slots.
    };

    /// The numbers of `choices` and of `points` must be powers of two. `points` is indexed by
    /// label. It must be 2- to 16-PSK with a point at angle 0 or, if `square` is set, QAM of unit
    /// mean energy.
    alamouti_decoder(const std::vector<choice>& choices, size_t rows, size_t receivers,
                     const std::vector<cdouble>& points, bool square);

    /// Sets the channel. `gains` is indexed as [antenna][row][receiver], and `amplitude` is the
    /// factor by which the transmitter scales each point.
    void set_gains(const cfloat* gains, double amplitude);

    /// Makes hard decisions. `received` has one array per receiver, with two slots for each of
    /// `count` codewords.
    void decide(const cfloat* const* received, size_t count, uint32_t* labels) const;

    /// Writes max-log LLRs, most significant bit first. A positive LLR means 1.
    void llrs(const cfloat* const* received, size_t count, double noise_power, float* out) const;

    /// Holds the channel's tables in the precision `T`. The gains are multiplied by
    /// `layout::scale`.
    template <class T>
    struct tables {
        std::vector<std::complex<T>> gains;
        /// The Gram matrix of each choice: |c1|^2, |c2|^2, Re(c1^H c2) and Im(c1^H c2), where c1
        /// and c2 are the effective channel vectors of x1 and x2.
        std::vector<std::array<T, 4>> grams;
    };

    /// The data that the SIMD kernels read.
    struct layout {
        std::vector<choice> choices;
        size_t rows;
        size_t receivers;
        std::vector<cdouble> points;
        bool square;
        size_t choice_bits;
        size_t point_bits;
        /// Whether some choice changes rows between the two slots. The code is then not orthogonal,
        /// and x1 and x2 interfere.
        bool coupled;
        /// True if there is one choice for every pair of rows. In choice k * rows + l, antenna 1
        /// then uses row k and antenna 2 uses row l, in both slots.
        bool every_pair;
        scratch<float> floats;
        scratch<double> doubles;
        tables<float> single_precision = {};
        tables<double> double_precision = {};
        /// The energy of each row of gains, indexed as [antenna][row].
        std::vector<double> energies = {};
        float scale = 1;
        float largest_energy = 0;
    };

private:
    layout d_layout;
};

} // namespace gr::ris::simd
