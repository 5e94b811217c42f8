#pragma once

#include "simd/types.h"

#include <string>
#include <vector>

namespace gr::ris {

/// Returns the 2^bits PSK points at the angles 2 pi k / 2^bits, indexed by their Gray labels.
std::vector<cdouble> psk_points(size_t bits);

/// Returns a rectangular grid of unit mean energy, which is PAM if `imaginary_bits` is 0. A point's
/// label is the Gray label of its real part followed by that of its imaginary part.
std::vector<cdouble> grid_points(size_t real_bits, size_t imaginary_bits);

/// A PSK or square QAM constellation of unit mean energy, chosen by name.
struct constellation {
    explicit constellation(const std::string& name, bool psk_only = false);

    size_t bits;
    /// True for square QAM, and false for PSK.
    bool square;
    std::vector<cdouble> points; ///< Indexed by label.
};

} // namespace gr::ris
