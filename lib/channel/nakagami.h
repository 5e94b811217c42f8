#pragma once

#include "channel/fading.h"

namespace gr::ris {

/// Converts Rayleigh gains to Nakagami-m gains of the same mean power. The conversion keeps the
/// phase and maps the magnitude monotonically, so correlated gains stay correlated.
class nakagami
{
public:
    explicit nakagami(double m);

    /// Throws if Nakagami fading cannot be used for `path`, because the path is Rician or the
    /// channel has more than one ray.
    static void check_replaces(const rician& path, size_t rays);

    /// Returns the mean magnitude of a gain whose mean power is 1.
    double mean_magnitude() const;

    /// Converts `count` gains whose mean power is 1.
    void convert(cfloat* gains, size_t count) const;

private:
    double d_m;
    /// A lookup table from the logarithm of a Rayleigh gain's power, in equal steps, to the
    /// logarithm of the factor that converts that gain.
    std::vector<float> d_log_factors;
};

} // namespace gr::ris
