#include "channel/geometry.h"

#include "channel/state.h"
#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// Rotates the orthogonal vectors `a` and `b` in their common plane, with `a` moving towards `b`.
void rotate_axes(vector3& a, vector3& b, const std::string& name, double degrees)
{
    const double angle = checked_number(name.c_str(), degrees, -360, 360) * M_PI / 180;
    const vector3 before = a;
    a = before * std::cos(angle) + b * std::sin(angle);
    b = b * std::cos(angle) - before * std::sin(angle);
}

double pattern(const radiator& radiator, vector3 direction)
{
    const double cosine = radiator.front.dot(direction);
    if (!radiator.exponent)
        return radiator.amplitude;
    return cosine > 0 ? radiator.amplitude * std::pow(cosine, *radiator.exponent) : 0;
}

/// Returns the field direction of a wave that leaves in `direction`. The vector has unit length, so
/// that only the radiation pattern determines the gain.
vector3 field(const radiator& radiator, size_t polarization, vector3 direction)
{
    // Directive radiators use Ludwig's third definition of polarization. That definition is
    // singular behind the radiator, so an isotropic radiator gets the polarization of a dipole
    // instead.
    if (const vector3 h = direction.cross(radiator.polarizations[0]);
        !radiator.exponent && h.length() > 0)
        return polarization ? h.unit() : h.unit().cross(direction);
    const vector3 along = radiator.polarizations[polarization];
    const double ahead = std::max(1 + radiator.front.dot(direction), 1e-12);
    return along - (radiator.front + direction) * (along.dot(direction) / ahead);
}

/// Returns a path's amplitude under a log-distance path-loss model. The amplitude is 0 for a path
/// behind a surface, and is capped at 1 because a passive path cannot amplify.
double law_amplitude(const los_path& path, const loss_law& law, double distance)
{
    if ((path.other.is_element && path.other.front.dot(path.direction) >= 0) ||
        (path.one.is_element && path.one.front.dot(path.direction) <= 0))
        return 0;
    return std::min(1., std::pow(10, -law.loss_db / 20) * std::pow(distance, -law.exponent / 2));
}

} // namespace

vector3 checked_position(const std::string& name, const position& metres)
{
    for (const double part : metres)
        checked_number(name.c_str(), part, -1e9, 1e9);
    return {metres[0], metres[1], metres[2]};
}

double path_length(const radiator& one, const radiator& other, const std::optional<loss_law>& law)
{
    const vector3 apart = other.centre - one.centre;
    return law ? apart.dot((other.array_centre - one.array_centre).unit()) : apart.length();
}

los_path::los_path(const radiator& one, const radiator& other, double wavelength,
                   const std::optional<loss_law>& law)
    : one(one), other(other), has_patterns(!law)
{
    const vector3 apart = law ? other.array_centre - one.array_centre : other.centre - one.centre;
    const double distance = apart.length();
    if (distance < wavelength / 10)
        refuse("an antenna must be a tenth of a wavelength from all else, which is ",
               wavelength / 10, " m, but one is ", distance, " m away");
    direction = apart * (1 / distance);
    const double amplitude = law ? law_amplitude(*this, *law, distance)
                                 : pattern(one, direction) * pattern(other, direction * -1) *
                                       wavelength / (4 * M_PI * distance);
    const double cycles = (law ? path_length(one, other, law) : distance) / wavelength;
    gain = std::polar(amplitude, -2 * M_PI * (cycles - std::floor(cycles)));
}

double los_path::coupling(size_t of_one, size_t of_other) const
{
    if (!has_patterns)
        return of_one == of_other;
    return field(one, of_one, direction).dot(field(other, of_other, direction * -1));
}

placed_surface::placed_surface(const scene_surface& given, double offset_hz)
    : d_surface(given.surface)
{
    if (!d_surface.frequency())
        refuse("a geometric channel needs the surface's `frequency`");
    d_wavelength = speed_of_light / (*d_surface.frequency() + offset_hz);
    const auto [across, down] = *d_surface.pitch();
    const auto [yaw, tilt, roll] = given.orientation_deg;
    const std::string orientation = given.name("orientation_deg");
    vector3 front = {1, 0, 0}, right = {0, 1, 0}, up = {0, 0, 1};
    rotate_axes(front, right, orientation, yaw);
    rotate_axes(front, up, orientation, tilt);
    rotate_axes(up, right, orientation, roll);
    const vector3 centre = checked_position(given.name.position, given.centre);
    d_middle = {centre,
                front,
                {up, right},
                std::sqrt(4 * M_PI * across * down) / d_wavelength,
                checked_number("element_exponent", given.element_exponent, 0, 100),
                centre,
                true};
}

radiator placed_surface::element(size_t n) const
{
    const auto [across, down] = *d_surface.pitch();
    const double column = n % d_surface.columns() - (d_surface.columns() - 1) / 2.;
    const double row = n / d_surface.columns() - (d_surface.rows() - 1) / 2.;
    radiator moved = d_middle;
    moved.centre = moved.centre + moved.polarizations[1] * (column * across) -
                   moved.polarizations[0] * (row * down);
    return moved;
}

double placed_surface::distance_to(vector3 place) const
{
    const auto nearest = [](double steps, size_t count) {
        return size_t(std::clamp(std::round(steps + (count - 1) / 2.), 0., count - 1.));
    };
    const auto [across, down] = *d_surface.pitch();
    const vector3 out = place - d_middle.centre;
    const size_t row = nearest(-out.dot(d_middle.polarizations[0]) / down, d_surface.rows()),
                 column = nearest(out.dot(d_middle.polarizations[1]) / across, d_surface.columns());
    return (place - element(row * d_surface.columns() + column).centre).length();
}

std::vector<radiator> placed_surface::antennas(const scene_site& site,
                                               const std::vector<position>& places) const
{
    const antenna_site& own = site.antennas;
    const double gain =
        power_gain("", checked_number(site.name("gain_dbi").c_str(), own.gain_dbi, -60, 60));
    // A lossless antenna with the power pattern cos^n has the gain 2 (n + 1). The amplitude
    // exponent is n / 2.
    const auto exponent = gain > 2 ? std::optional(gain / 4 - 0.5) : std::nullopt;
    const vector3 aim = own.aim ? checked_position(site.name("aim"), *own.aim) : d_middle.centre;
    vector3 middle = {0, 0, 0};
    for (const position& place : places)
        middle = middle + checked_position(site.name.position, place) * (1. / places.size());

    std::vector<radiator> antennas;
    for (const auto& [x, y, z] : places) {
        const vector3 centre = {x, y, z};
        if ((aim - centre).length() < 1e-9)
            refuse('`', site.name.position, "` cannot aim at its own position");
        const vector3 front = (aim - centre).unit();
        vector3 h =
            front.cross(std::abs(front.z) < 1 - 1e-12 ? vector3{0, 0, 1} : vector3{1, 0, 0}).unit();
        vector3 v = h.cross(front);
        rotate_axes(v, h, site.name("roll_deg"), own.roll_deg);
        antennas.push_back({centre, front, {v, h}, std::sqrt(gain), exponent, middle});
    }
    return antennas;
}

std::vector<placed_surface> placed_surfaces(const scene& scene, double offset_hz)
{
    std::vector<placed_surface> placed;
    for (const scene_surface& each : scene.surfaces)
        placed.emplace_back(each, offset_hz);
    return placed;
}

double clearance(const scene& scene, const std::vector<placed_surface>& surfaces, vector3 place,
                 bool is_user)
{
    const bool has_law = (is_user ? scene.reflected : scene.incident).law.has_value();
    double nearest = HUGE_VAL;
    for (const placed_surface& each : surfaces)
        nearest = std::min(nearest, has_law ? (place - each.middle().centre).length()
                                            : each.distance_to(place));
    if (is_user && scene.has_direct)
        for (const auto& [x, y, z] : scene.transmitter.antennas.positions)
            nearest = std::min(nearest, (place - vector3{x, y, z}).length());
    return nearest;
}

} // namespace gr::ris
