#pragma once

#include "simd/types.h"

#include <string>
#include <vector>

namespace gr::ris {

/// The 2^bits points at angles 2 pi k / 2^bits, in the order of their Gray labels.
std::vector<cdouble> psk_points(size_t bits);

/// A named PSK or square QAM of unit mean energy. QAM has Gray labels on each axis, real first.
struct constellation {
    explicit constellation(const std::string& name, bool psk_only = false);

    size_t bits;
    bool square;
    std::vector<cdouble> points; ///< In the order of their labels.
};

} // namespace gr::ris
