// The placement of antennas and elements in space, and the line-of-sight gains between them.
#pragma once

#include "channel/scene.h"
#include "simd/types.h"

namespace gr::ris {

constexpr double speed_of_light = 299'792'458;

struct vector3 {
    double x, y, z;

    vector3 operator+(vector3 b) const { return {x + b.x, y + b.y, z + b.z}; }
    vector3 operator-(vector3 b) const { return {x - b.x, y - b.y, z - b.z}; }
    vector3 operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
    double dot(vector3 b) const { return x * b.x + y * b.y + z * b.z; }
    vector3 cross(vector3 b) const
    {
        return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x};
    }
    double length() const { return std::sqrt(dot(*this)); }
    vector3 unit() const { return *this * (1 / length()); }
};

/// Throws if a coordinate is out of range.
vector3 checked_position(const std::string& name, const position& metres);

/// An antenna or a surface element. Its radiation pattern, as a field amplitude, is `amplitude` *
/// cos(angle)^`exponent`, where the angle is measured from the boresight `front`.
struct radiator {
    vector3 centre;
    vector3 front;
    vector3 polarizations[2]; ///< The V and H field directions of a wave that leaves along `front`.
    double amplitude;
    std::optional<double> exponent; ///< If it is unset, the radiator is isotropic.
    /// The centre of the surface or antenna array that the radiator belongs to.
    vector3 array_centre;
    bool is_element = false;
};

/// Returns the length in metres of the line-of-sight path between two radiators. With a path-loss
/// model (`law`), the wave is plane, so the length is measured along the line that joins the
/// centres of the two arrays.
double path_length(const radiator& one, const radiator& other, const std::optional<loss_law>& law);

/// The line-of-sight path between two radiators, which must outlive this object. By default, the
/// path is a spherical wave in free space. With a path-loss model (`law`), it is a plane wave, and
/// the radiation patterns are ignored.
struct los_path {
    /// Throws if the two radiators are less than a tenth of a wavelength apart.
    los_path(const radiator& one, const radiator& other, double wavelength,
             const std::optional<loss_law>& law);
    los_path(const radiator&&, const radiator&, double, const std::optional<loss_law>&) = delete;
    los_path(const radiator&, const radiator&&, double, const std::optional<loss_law>&) = delete;

    /// Returns the amplitude factor for the polarization mismatch between the two radiators. Each
    /// argument selects one radiator's polarization: 0 is V, and 1 is H.
    double coupling(size_t of_one, size_t of_other) const;

    const radiator &one, &other;
    bool has_patterns;
    vector3 direction; ///< The unit vector from `one` to `other`.
    cdouble gain; ///< The complex gain, without the polarization factor that `coupling` returns.
};

/// A surface with a position and an orientation in space.
class placed_surface
{
public:
    /// The surface is used at `offset_hz` from its carrier frequency.
    explicit placed_surface(const scene_surface& given, double offset_hz = 0);

    const surface& grid() const { return d_surface; }
    double wavelength() const { return d_wavelength; }
    /// Returns the minimum distance, in metres, that an antenna must keep from an element or from
    /// the transmitter.
    double least_distance() const { return d_wavelength / 10; }
    /// Returns an imaginary element at the surface's centre. Its H axis runs along the rows, and
    /// its V axis up the columns.
    const radiator& middle() const { return d_middle; }
    radiator element(size_t n) const;

    bool faces(vector3 place) const { return (place - d_middle.centre).dot(d_middle.front) > 0; }
    /// Returns whether the surface can reach `place`. A STAR surface reaches both of its sides, and
    /// any other surface only its front.
    bool sees(vector3 place) const
    {
        return faces(place) || (is_star() && (place - d_middle.centre).dot(d_middle.front) < 0);
    }
    /// Returns whether this is a STAR surface and the two places are on opposite sides of it.
    bool parts(vector3 one, vector3 other) const { return is_star() && faces(one) != faces(other); }
    /// Returns `element` as seen from `antenna`. If the antenna is behind a STAR surface, the
    /// element's boresight is reversed so that it points to that side.
    radiator seen_from(const radiator& antenna, radiator element) const
    {
        if (is_star() && !faces(antenna.array_centre))
            element.front = element.front * -1;
        return element;
    }
    /// Returns the distance from a place to the nearest element.
    double distance_to(vector3 place) const;

    /// Returns the antennas of the transmitter or of a user (`site`), positioned at `places`. They
    /// point at the centre of this surface, unless the site has its own `aim`.
    std::vector<radiator> antennas(const scene_site& site,
                                   const std::vector<position>& places) const;

private:
    bool is_star() const { return d_surface.physics().kind == surface_kind::star; }

    surface d_surface;
    double d_wavelength;
    radiator d_middle;
};

std::vector<placed_surface> placed_surfaces(const scene& scene, double offset_hz = 0);

/// Returns the distance from an antenna at `place` to the nearest surface. For a user with a direct
/// path, the transmit antennas count as well.
double clearance(const scene& scene, const std::vector<placed_surface>& surfaces, vector3 place,
                 bool is_user);

} // namespace gr::ris
