#pragma once

#include "channel/fading.h"

namespace gr::ris {

/// Turns Rayleigh gains into Nakagami-m gains of the same mean power. Each gain keeps its phase and
/// its rank among the magnitudes, so gains that were correlated stay so.
class nakagami
{
public:
    explicit nakagami(double m);

    /// Throws unless `path` is Rayleigh or does not fade, and has a single ray.
    static void check_replaces(const rician& path, size_t rays);

    /// Returns the mean magnitude of a gain whose mean power is 1.
    double mean_magnitude() const;

    /// Converts `count` gains whose mean power is 1.
    void convert(cfloat* gains, size_t count) const;

private:
    double d_m;
    /// The logarithm of the factor for a gain, at even steps in the logarithm of its power.
    std::vector<float> d_log_factors;
};

} // namespace gr::ris
