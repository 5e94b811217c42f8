// The placement of antennas and elements in space, and the line-of-sight gains between them.
#pragma once

#include <gnuradio/ris/geometric_channel.h>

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

/// An antenna or a surface element. Its radiation pattern, as a field amplitude, is `amplitude` *
/// cos(angle)^`exponent`, where the angle is measured from the boresight `front`.
struct radiator {
    vector3 centre;
    vector3 front;
    vector3 polarizations[2]; ///< The V and H field directions of a wave that leaves along `front`.
    double amplitude;
    std::optional<double> exponent; ///< If it is unset, the radiator is isotropic.
};

/// The line-of-sight path between two radiators, which must outlive it.
struct los_path {
    /// Throws if the two are closer than a tenth of a wavelength.
    los_path(const radiator& one, const radiator& other, double wavelength);
    los_path(const radiator&&, const radiator&, double) = delete;
    los_path(const radiator&, const radiator&&, double) = delete;

    /// Returns the coupling between a polarization of `one` and one of `other`, where V is 0.
    double coupling(size_t of_one, size_t of_other) const;

    const radiator &one, &other;
    vector3 direction; ///< The unit vector from `one` to `other`.
    cdouble gain;      ///< The complex gain, without the coupling.
};

/// A surface with a position and an orientation in space.
class placed_surface
{
public:
    /// The surface is used at `offset_hz` from its carrier frequency.
    placed_surface(const surface& surface, const geometric_options& options, double offset_hz = 0);

    double wavelength() const { return d_wavelength; }
    /// Returns an imaginary element at the surface's centre. Its H axis runs along the rows, and
    /// its V axis up the columns.
    const radiator& middle() const { return d_middle; }
    radiator element(size_t n) const;

    /// Returns one antenna of a site, moved to any place.
    radiator antenna(const std::string& name, const antenna_site& site,
                     const position& place) const;
    /// Returns the antennas of a site, and throws if one is not in front of the surface. `name` is
    /// "source" or "receiver", for the error message.
    std::vector<radiator> antennas(const std::string& name, const antenna_site& site) const;

private:
    surface d_surface;
    double d_wavelength;
    radiator d_middle;
};

} // namespace gr::ris
