#include "sync/sample_block.h"

namespace gr::ris {

// VOLK's rotator is slower here, because half of the calls rotate only the four slots of a phase
// reference. With VOLK 2.5 and AVX-512, a burst took 2% longer at 1,000 slots and 17% longer at
// 8,000. VOLK's error within a segment is also larger: 3e-6 against 4e-8.
void rotate_phase(cfloat* values, size_t count, cdouble phasor, cdouble step)
{
    // Run four independent phasors, so that each multiplication need not wait for the previous one.
    constexpr size_t ways = 4;
    cdouble phasors[ways] = {phasor, phasor * step, phasor * step * step,
                             phasor * step * step * step};
    step *= step;
    step *= step;
    for (size_t i = 0; i < count; i += ways)
        for (size_t k = 0; k < ways && i + k < count; k++) {
            values[i + k] *= cfloat(phasors[k]);
            phasors[k] *= step;
        }
}

void sample_block::operator-=(const sample_block& other)
{
    for (size_t i = 0; i < d_values.size(); i++)
        d_values[i] -= other.d_values[i];
}

void sample_block::shift_frequency(double frequency, double origin)
{
    for (size_t antenna = 0; antenna < d_antennas; antenna++)
        rotate_phase((*this)[antenna], d_length, std::polar(1., -frequency * origin),
                     std::polar(1., frequency));
}

} // namespace gr::ris
