#include "channel/polarization_rotator.h"

#include <algorithm>

namespace gr::ris {

void polarization_rotator::apply(double rate, uint64_t slot, size_t count, cfloat* v, cfloat* h)
{
    if (rate == 0)
        return;
    if (rate != d_rate) {
        d_rate = rate;
        d_steps.resize(chunk_size);
        for (size_t i = 0; i < chunk_size; i++)
            d_steps[i] = cfloat(std::polar(1.0, rate * i));
    }
    // Chunks start at fixed multiples of chunk_size, so the rounding of a sample's rotation does
    // not depend on how the stream is split between calls.
    for (size_t done = 0, chunk_length; done < count; done += chunk_length) {
        const size_t within = (slot + done) % chunk_size;
        const auto start = cfloat(std::polar(1.0, rate * (slot + done - within)));
        chunk_length = std::min(count - done, chunk_size - within);
        for (size_t i = 0; i < chunk_length; i++)
            rotate_polarization(v[done + i], h[done + i], start * d_steps[within + i]);
    }
}

} // namespace gr::ris
