// Divides the Rician gains of a fading channel into rays, according to a power-delay profile.
#pragma once

#include <gnuradio/ris/multipath.h>

#include "channel/fading.h"
#include "channel/scene.h"

#include <algorithm>

namespace gr::ris {

/// A Rician gain whose scattered part arrives as several independent rays. The line of sight
/// belongs to ray 0. As in section 7.7.6 of 3GPP TR 38.901, the delays are scaled so that the RMS
/// delay spread is the one asked for, whatever the K-factor. A gain without scattering has one ray.
class multipath
{
public:
    multipath(const rician& gain, const multipath_options& options);

    /// Returns the statistics of the sum of all rays.
    const rician& total() const { return d_total; }
    /// Returns the statistics of one ray. Beyond the last ray, the gain is zero.
    rician ray(size_t number) const;
    /// Returns one ray's RMS scattered amplitude divided by that of all rays together. Returns 0 if
    /// the gain has no scattering.
    double scattered_share(size_t number) const
    {
        return d_total.scattered > 0 ? ray(number).scattered / d_total.scattered : 0;
    }
    /// Returns each ray's excess delay in seconds.
    const std::vector<double>& delays() const { return d_delays; }
    size_t rays() const { return d_delays.size(); }

private:
    rician d_total;
    std::vector<double> d_delays = {0};
    std::vector<double> d_amplitudes; ///< The RMS amplitude of each ray's scattered part.
};

/// The rays of a channel's two hops and of its direct path.
///
/// Only one hop is given the delay spread, because the cascade of two dispersive hops would exceed
/// the requested spread. Normally that is the reflected hop. If the reflected hop has no
/// scattering, it is the incident hop.
struct link_multipath {
    link_multipath(const rician& incident, const rician& reflected, const rician& direct,
                   const multipath_options& options);

    bool scatters() const
    {
        return incident.total().scattered + reflected.total().scattered + direct.total().scattered >
               0;
    }
    size_t rays() const { return std::max({incident.rays(), reflected.rays(), direct.rays()}); }
    /// These two functions map a ray number of the whole channel to a ray number of one hop.
    size_t incident_ray(size_t ray) const { return incident.rays() > 1 ? ray : 0; }
    size_t reflected_ray(size_t ray) const { return incident.rays() > 1 ? 0 : ray; }
    ray_delays delays() const;

    multipath incident, reflected, direct;
};

/// Returns the fading statistics of a scene's paths. Their powers do not yet include the path loss.
link_multipath paths_of(const scene& scene);

} // namespace gr::ris
