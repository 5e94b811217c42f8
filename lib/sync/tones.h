// Finding and removing steady tones, such as a receiver's DC offset and its spurs.
#pragma once

#include "sync/fft.h"

#include <optional>

namespace gr::ris {

struct tone {
    double frequency = 0;            ///< In radians per sample.
    std::vector<cdouble> amplitudes; ///< Each antenna's complex amplitude at sample 0.

    /// Returns the power, summed over the antennas.
    double power() const;
    /// Adds the tone, multiplied by `factor`, to `block`. The block's first sample is at time
    /// `first`, in samples after the tone's sample 0.
    void add_to(sample_block& block, double factor, double first = 0) const;
};

/// Finds the lines in a block's spectrum that stand far above their surroundings.
class tone_finder
{
public:
    static constexpr size_t most_tones = 4;

    /// `longest` is the length of the longest block.
    explicit tone_finder(size_t longest) : d_fft(2 * longest) {}

    /// Returns the rough frequency of the strongest line, unless its power is below `least_power`.
    std::optional<double> strongest_line(const sample_block& block, double least_power);

    /// Fits a tone to each spectral line by least squares, subtracts the tones from `block`, and
    /// returns them. `dc` is the frequency of the receiver's DC offset. A tone near `dc` is given
    /// exactly that frequency if the fit is about as good.
    std::vector<tone> extract(sample_block& block, double least_power, double dc);

private:
    padded_fft d_fft;
};

/// Applies a notch filter at `frequency`, by subtracting a moving average of `2 * reach + 1`
/// samples. It suits a tone that lasts for only part of the block, where subtracting a fitted tone
/// would add interference to the rest.
void notch(sample_block& block, double frequency, size_t reach);

} // namespace gr::ris
