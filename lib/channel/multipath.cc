#include "channel/multipath.h"

#include "channel/delay_profiles.h"
#include "checks.h"

namespace gr::ris {

multipath::multipath(const rician& gain, const multipath_options& options)
    : d_total(gain), d_amplitudes{gain.scattered}
{
    const delay_profile profile = profile_named(options.delay_profile);
    if (!(options.delay_spread >= 0 && options.delay_spread <= 1000))
        refuse("`delay_spread` is in seconds, and must be from 0 to 1000, but is ",
               options.delay_spread);
    if (options.delay_spread == 0 || gain.scattered == 0)
        return;

    const auto linear = [](double power_db) { return std::pow(10, power_db / 10); };
    double fading = 0;
    for (const auto& ray : profile.rays)
        fading += linear(ray.power_db);
    // The scattered power is shared between the profile's fading rays and the profile's own
    // line-of-sight ray, if it has one.
    const double steady = linear(profile.line_of_sight_db),
                 scale = gain.scattered * gain.scattered / (fading + steady);
    d_total.line_of_sight = std::hypot(gain.line_of_sight, std::sqrt(scale * steady));
    d_total.scattered = std::sqrt(scale * fading);

    d_delays.clear();
    d_amplitudes.clear();
    double mean = 0, square = 0;
    for (const auto& [delay, power_db] : profile.rays) {
        const double power = scale * linear(power_db);
        d_delays.push_back(delay);
        d_amplitudes.push_back(std::sqrt(power));
        mean += delay * power / gain.power();
        square += delay * delay * power / gain.power();
    }
    for (double& delay : d_delays)
        delay *= options.delay_spread / std::sqrt(square - mean * mean);
}

rician multipath::ray(size_t number) const
{
    rician own = d_total;
    own.line_of_sight *= number == 0;
    own.scattered = number < rays() ? d_amplitudes[number] : 0;
    return own;
}

link_multipath::link_multipath(const rician& incident, const rician& reflected,
                               const rician& direct, const multipath_options& options)
    : incident(incident, reflected.scattered > 0 ? multipath_options() : options),
      reflected(reflected, options), direct(direct, options)
{
    if (options.delay_spread > 0 && rays() == 1)
        refuse("`delay_spread` needs scattering, but every path of this channel is a pure line of "
               "sight: give a finite `reflected_k`");
}

ray_delays link_multipath::delays() const
{
    ray_delays all{(incident.rays() > 1 ? incident : reflected).delays(), direct.delays()};
    all.cascade_excess.resize(rays());
    all.direct_excess.resize(rays());
    return all;
}

link_multipath paths_of(const scene& scene)
{
    const auto statistics = [](const scene_path& path, bool exists = true) {
        return rician(path.name("k").c_str(), path.k, exists * power_gain("", path.gain_db));
    };
    return {statistics(scene.incident), statistics(scene.reflected),
            statistics(scene.direct, scene.has_direct), scene.multipath};
}

} // namespace gr::ris
