#pragma once

#include "channel/fading.h"
#include "channel/geometry.h"

namespace gr::ris {

/// The reciprocal channel between the elements of different surfaces in a scene. Its gains are
/// indexed as [element][element], and are 0 for two elements of the same surface.
class between_hop
{
public:
    /// The scene must have a `between` path. Throws if the hop would amplify the signal.
    between_hop(const scene& scene, const std::vector<placed_surface>& surfaces);

    bool scatters() const { return d_statistics.scattered > 0; }
    const std::vector<cfloat>& line_of_sight() const { return d_line_of_sight; }
    /// Returns the line-of-sight gains plus scattering that is independent for each element pair.
    std::vector<cfloat> draw(const scattering& scatter, const simd::random_stream& stream) const;

private:
    void check_passive() const;

    rician d_statistics;
    size_t d_elements = 0;
    std::vector<cfloat> d_line_of_sight;
    std::vector<float> d_deviations;
};

} // namespace gr::ris
