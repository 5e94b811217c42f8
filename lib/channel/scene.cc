#include "channel/scene.h"

#include "channel/geometry.h"
#include "channel/multipath.h"
#include "channel/plane_waves.h"

namespace gr::ris {
namespace {

void check_path(const scene_path& path)
{
    rician(path.name("k").c_str(), path.k, power_gain(path.name("gain_db").c_str(), path.gain_db));
    if (!path.law)
        return;
    checked_number(path.name("loss_db").c_str(), path.law->loss_db, 0, 300);
    checked_number(path.name("exponent").c_str(), path.law->exponent, 0, 10);
}

void check_movement(const scene_site& site)
{
    checked_count(site.name("count").c_str(), site.count, 1, limits::antennas);
    checked_number(site.name("radius").c_str(), site.radius, 0, 1e9);
    for (const double length : site.box)
        checked_number(site.name("box").c_str(), length, 0, 1e9);
    if (site.radius > 0 && site.reach() > site.radius)
        refuse("give `", site.name("radius"), "` or `", site.name("box"), "`, but not both");
}

/// Checks the antenna positions of the transmitter or of a user. A user must be in front of at
/// least one surface. The transmitter must be in front of every surface, unless a path runs between
/// the surfaces, in which case one is enough.
void check_site(const scene& scene, const std::vector<placed_surface>& surfaces,
                const scene_site& site)
{
    const bool is_user = &site != &scene.transmitter;
    for (size_t a = 0; a < site.antennas.positions.size(); a++) {
        const vector3 centre = checked_position(site.name.position, site.antennas.positions[a]);
        const auto faces = [=](const placed_surface& each) { return each.sees(centre); };
        const size_t averted =
            std::find_if_not(surfaces.begin(), surfaces.end(), faces) - surfaces.begin();
        const bool needs_one = is_user || scene.between;
        if (needs_one ? std::none_of(surfaces.begin(), surfaces.end(), faces)
                      : averted < surfaces.size())
            refuse('`', site.name.position, "` must be in front of ",
                   surfaces.size() == 1 ? "the surface"
                   : needs_one          ? "a surface"
                                        : "surfaces[" + std::to_string(averted) + "]",
                   ", but is at (", centre.x, ", ", centre.y, ", ", centre.z, ')');
        // Moving users are exempt here, because their distance is checked each time they move.
        const double room = clearance(scene, surfaces, centre, is_user);
        if (site.reach() == 0 && room < surfaces[0].least_distance())
            refuse("an antenna must be a tenth of a wavelength from all else, which is ",
                   surfaces[0].least_distance(), " m, but that of `", site.name.position, "` is ",
                   room, " m away: give a larger `distance`");
    }
    for (const placed_surface& each : surfaces)
        each.antennas(site, site.antennas.positions);
}

} // namespace

std::vector<surface> scene::surface_list() const
{
    std::vector<surface> list;
    for (const scene_surface& each : surfaces)
        list.push_back(each.surface);
    return list;
}

double scene::reach() const
{
    double farthest = 0;
    for (const scene_site& user : users)
        farthest = std::max(farthest, user.reach());
    return farthest;
}

void check_scene(const scene& scene)
{
    if (scene.surfaces.empty() || scene.surfaces.size() > limits::surfaces)
        refuse("a scene needs 1 to ", limits::surfaces, " `surfaces`, but has ",
               scene.surfaces.size());
    if (scene.users.empty())
        refuse("a scene needs `users`, but has none");
    const auto surfaces = placed_surfaces(scene);
    const surface& first = scene.surfaces[0].surface;
    for (const scene_surface& each : scene.surfaces)
        if (each.surface.frequency() != first.frequency() ||
            each.surface.polarizations() != first.polarizations())
            refuse("all `surfaces` must have the same frequency and the same number of "
                   "polarizations");
    if (scene.between && surfaces.size() < 2)
        refuse("a path between surfaces needs at least two `surfaces`");
    if (scene.between)
        check_path(*scene.between);
    scene.network();
    check_site(scene, surfaces, scene.transmitter);
    for (const scene_site& user : scene.users) {
        check_movement(user);
        check_site(scene, surfaces, user);
    }
    for (const scene_path* path : {&scene.direct, &scene.incident, &scene.reflected})
        check_path(*path);
    plane_waves(first, scene);
    doppler{scene.doppler_per_frame};
    paths_of(scene);
}

link_shape shape_of(const scene& scene)
{
    const size_t sources = scene.transmitter.antennas.positions.size();
    size_t receivers = 0, elements = 0;
    for (const scene_site& user : scene.users)
        receivers += user.count * user.antennas.positions.size();
    for (const scene_surface& each : scene.surfaces)
        elements += each.surface.elements();
    if (receivers > limits::antennas)
        refuse("the `users` may have ", limits::antennas, " antennas in all, but have ", receivers);
    if (elements > limits::elements)
        refuse("the `surfaces` may have ", limits::elements, " elements in all, but have ",
               elements);
    if (scene.surfaces[0].surface.polarizations() == 1)
        return checked_shape(sources, receivers, elements);
    if (sources != 1 || receivers != 1)
        refuse("with two polarizations, `", scene.transmitter.name.position, "` and `",
               scene.users[0].name.position,
               "` are one position each, which has a V and an H port");
    return {2, 2, 2 * elements};
}

} // namespace gr::ris
