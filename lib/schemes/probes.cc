#include "schemes/probes.h"

namespace gr::ris {

void probe_transmitter::map(const codebook& book, const uint32_t* labels, size_t count,
                            const output_streams& carriers, uint32_t* patterns)
{
    const size_t slots = d_format.slots, antennas = book.transmitters();
    for (size_t slot = 0; slot < slots; slot++) {
        const uint32_t* probe_patterns = &book.probe_patterns[slot];
        for (size_t i = 0; i < count; i++)
            patterns[i * slots + slot] = probe_patterns[labels[i] * slots];
        for (size_t t = 0; t < antennas; t++) {
            const cfloat* probe_carriers = &book.probe_carriers[slot * antennas + t];
            cfloat* carrier = carriers[t] + slot;
            for (size_t i = 0; i < count; i++)
                copy_sample(probe_carriers[labels[i] * slots * antennas], carrier[i * slots]);
        }
    }
}

void probe_transmitter::check(const codebook& book) const
{
    if (book.probes() != d_format.slots << d_format.bits)
        refuse("the codebook needs a probe for each slot of each symbol, so ", d_format.slots,
               " x ", 1 << d_format.bits, ", but has ", book.probes());
}

} // namespace gr::ris
