#pragma once

#include "checks.h"
#include "simd/types.h"

#include <array>

namespace gr::ris {

/// Holds one sample pointer per antenna. Adding a count advances all the pointers together.
template <class Sample>
class streams
{
public:
    /// Points to the buffers of a block's first `antennas` ports.
    template <class Buffer>
    streams(const std::vector<Buffer>& buffers, size_t antennas) : d_antennas(antennas)
    {
        for (size_t i = 0; i < antennas; i++)
            d_starts[i] = static_cast<Sample*>(buffers[i]);
    }

    /// Points into one array that has a row of `length` samples for each antenna.
    streams(Sample* rows, size_t antennas, size_t length) : d_antennas(antennas)
    {
        for (size_t i = 0; i < antennas; i++)
            d_starts[i] = rows + i * length;
    }

    Sample* operator[](size_t antenna) const { return d_starts[antenna]; }
    Sample* const* arrays() const { return d_starts.data(); }

    /// Copies the pointers of `other`, advanced by `slots` samples. Unused array entries are not
    /// copied.
    streams(const streams& other, size_t slots = 0) : d_antennas(other.d_antennas)
    {
        for (size_t i = 0; i < d_antennas; i++)
            d_starts[i] = other.d_starts[i] + slots;
    }

    streams operator+(size_t slots) const { return {*this, slots}; }

private:
    std::array<Sample*, limits::antennas> d_starts;
    size_t d_antennas;
};

using input_streams = streams<const cfloat>;
using output_streams = streams<cfloat>;

} // namespace gr::ris
