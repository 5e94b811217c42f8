#include "channel/geometry.h"

#include "channel/state.h"
#include "checks.h"

namespace gr::ris {
namespace {

vector3 checked_position(const std::string& name, const position& metres)
{
    for (const double part : metres)
        checked_number(name.c_str(), part, -1e9, 1e9);
    return {metres[0], metres[1], metres[2]};
}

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

} // namespace

los_path::los_path(const radiator& one, const radiator& other, double wavelength)
    : one(one), other(other)
{
    const double distance = (other.centre - one.centre).length();
    if (distance < wavelength / 10)
        refuse("an antenna must be a tenth of a wavelength from all else, which is ",
               wavelength / 10, " m, but one is ", distance, " m away");
    direction = (other.centre - one.centre) * (1 / distance);
    const double cycles = distance / wavelength;
    gain = std::polar(pattern(one, direction) * pattern(other, direction * -1) * wavelength /
                          (4 * M_PI * distance),
                      -2 * M_PI * (cycles - std::floor(cycles)));
}

double los_path::coupling(size_t of_one, size_t of_other) const
{
    return field(one, of_one, direction).dot(field(other, of_other, direction * -1));
}

placed_surface::placed_surface(const surface& surface, const geometric_options& options,
                               double offset_hz)
    : d_surface(surface)
{
    if (!surface.frequency())
        refuse("a geometric channel needs the surface's `frequency`");
    d_wavelength = speed_of_light / (*surface.frequency() + offset_hz);
    const auto [across, down] = *surface.pitch();
    const auto [yaw, tilt, roll] = options.surface_orientation_deg;
    vector3 front = {1, 0, 0}, right = {0, 1, 0}, up = {0, 0, 1};
    rotate_axes(front, right, "surface_orientation_deg", yaw);
    rotate_axes(front, up, "surface_orientation_deg", tilt);
    rotate_axes(up, right, "surface_orientation_deg", roll);
    d_middle = {checked_position("surface_position", options.surface_position),
                front,
                {up, right},
                std::sqrt(4 * M_PI * across * down) / d_wavelength,
                checked_number("element_exponent", options.element_exponent, 0, 100)};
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

radiator placed_surface::antenna(const std::string& name, const antenna_site& site,
                                 const position& place) const
{
    const std::string gain_name = name + "_gain_dbi";
    const double gain = power_gain("", checked_number(gain_name.c_str(), site.gain_dbi, -60, 60));
    const vector3 aim = site.aim ? checked_position(name + "_aim", *site.aim) : d_middle.centre;
    const vector3 centre = checked_position(name, place);
    if ((aim - centre).length() < 1e-9)
        refuse('`', name, "` cannot aim at its own position");
    const vector3 front = (aim - centre).unit();
    vector3 h =
        front.cross(std::abs(front.z) < 1 - 1e-12 ? vector3{0, 0, 1} : vector3{1, 0, 0}).unit();
    vector3 v = h.cross(front);
    rotate_axes(v, h, name + "_roll_deg", site.roll_deg);
    // A lossless antenna with the power pattern cos^n has the gain 2 (n + 1). The amplitude
    // exponent is n / 2.
    return {centre,
            front,
            {v, h},
            std::sqrt(gain),
            gain > 2 ? std::optional(gain / 4 - 0.5) : std::nullopt};
}

std::vector<radiator> placed_surface::antennas(const std::string& name,
                                               const antenna_site& site) const
{
    std::vector<radiator> antennas;
    for (const auto& place : site.positions) {
        const vector3 centre = checked_position(name, place);
        if (!((centre - d_middle.centre).dot(d_middle.front) > 0))
            refuse('`', name, "` must be in front of the surface, but is at (", centre.x, ", ",
                   centre.y, ", ", centre.z, ')');
        antennas.push_back(antenna(name, site, place));
    }
    return antennas;
}

} // namespace gr::ris
