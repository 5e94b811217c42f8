#pragma once

#include "simd/types.h"

#include <vector>

namespace gr::ris {

/// Rotates one sample's polarization by the angle of `turn`, which has magnitude 1.
inline void rotate_polarization(cfloat& v, cfloat& h, cfloat phasor)
{
    const cfloat before = v;
    v = phasor.real() * before + phasor.imag() * h;
    h = phasor.real() * h - phasor.imag() * before;
}

/// A polarization that turns steadily through a frame.
class polarization_rotator
{
public:
    /// Rotates each of `count` samples by `rate` radians times its slot, counting from `slot`.
    void apply(double rate, uint64_t slot, size_t count, cfloat* v, cfloat* h);

private:
    double d_rate = 0;
    std::vector<cfloat> d_steps; ///< The turns of a chunk's slots, from its first.
};

} // namespace gr::ris
