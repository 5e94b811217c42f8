#pragma once

#include "channel/multipath.h"
#include "channel/plane_waves.h"

namespace gr::ris {

/// The gains between the antenna ports at one end of a link and the elements of one surface. A port
/// is one antenna or, on a dual-polarized link, the V or H feed of the single antenna.
class hop
{
public:
    /// `rays` holds the fading statistics of `path`, and must outlive this object.
    hop(const scene& scene, const scene_path& path, const multipath& rays,
        const placed_surface& placed, const std::vector<radiator>& antennas);

    /// Writes one ray's gains between a port and the elements. With two polarizations, the gains of
    /// the V elements start at `gains`, and the gains of the H elements at `gains + stride`.
    void draw(size_t port, size_t ray, const scattering& scatter, simd::random_stream stream,
              cfloat* gains, size_t stride) const;

private:
    size_t d_elements, d_polarizations;
    const multipath& d_rays;
    std::optional<plane_waves> d_waves; ///< If this is unset, the elements fade independently.
    /// Line-of-sight gains, indexed as [port][element polarization][element].
    std::vector<cfloat> d_los_gains;
    std::vector<float> d_deviations; ///< RMS scattered amplitudes, indexed as [antenna][element].
    std::vector<vector3> d_directions;
};

} // namespace gr::ris
