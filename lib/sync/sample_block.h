#pragma once

#include "channel/streams.h"

#include <algorithm>
#include <vector>

namespace gr::ris {

/// Returns the sum of the squared magnitudes, in double precision so that it cannot overflow.
inline double energy_of(const cfloat* values, size_t count)
{
    double energy = 0;
    for (size_t i = 0; i < count; i++)
        energy += std::norm(cdouble(values[i]));
    return energy;
}

inline cdouble mean_of(const cfloat* values, size_t count)
{
    cdouble sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += cdouble(values[i]);
    return sum / double(count);
}

template <class Value>
Value median(std::vector<Value> values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

/// Multiplies value i by `phasor` * `step`^i, in place.
void rotate_phase(cfloat* values, size_t count, cdouble phasor, cdouble step);

/// A buffer that holds the same number of samples, or of slots, for each receive antenna.
class sample_block
{
public:
    sample_block() = default;
    sample_block(size_t antennas, size_t length)
        : d_antennas(antennas), d_length(length), d_values(antennas * length)
    {
    }

    size_t antennas() const { return d_antennas; }
    size_t length() const { return d_length; }
    cfloat* operator[](size_t antenna) { return d_values.data() + antenna * d_length; }
    const cfloat* operator[](size_t antenna) const { return d_values.data() + antenna * d_length; }
    input_streams streams() const { return {d_values.data(), d_antennas, d_length}; }

    /// Returns the mean power, summed over the antennas.
    double power() const { return energy_of(d_values.data(), d_values.size()) / d_length; }

    /// Subtracts a block of the same size.
    void operator-=(const sample_block& other);

    /// Shifts the spectrum up by `frequency`, in radians per sample. The phase of that shift is
    /// zero at the index `origin`.
    void shift_frequency(double frequency, double origin = 0);

private:
    size_t d_antennas = 0, d_length = 0;
    std::vector<cfloat> d_values;
};

} // namespace gr::ris
