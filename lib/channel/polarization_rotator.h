#pragma once

#include "simd/types.h"

#include <vector>

namespace gr::ris {

/// Rotates the polarization of one (V, H) sample by the angle of the unit phasor `phasor`.
inline void rotate_polarization(cfloat& v, cfloat& h, cfloat phasor)
{
    const cfloat before = v;
    v = phasor.real() * before + phasor.imag() * h;
    h = phasor.real() * h - phasor.imag() * before;
}

/// Rotates the polarization of a (V, H) signal at a constant rate. This is a real rotation that
/// mixes the two streams, so a phase rotator such as VOLK's cannot do it.
class polarization_rotator
{
public:
    /// Rotates `count` samples in place. Sample i is rotated by `rate` * (`slot` + i) radians.
    void apply(double rate, uint64_t slot, size_t count, cfloat* v, cfloat* h);

private:
    double d_rate = 0;
    /// The rotation of each sample in a chunk, relative to the first sample of that chunk.
    std::vector<cfloat> d_steps;
};

} // namespace gr::ris
