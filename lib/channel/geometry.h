// Antennas and elements in space, and the line-of-sight gains between them.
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

/// An antenna or an element. Its amplitude pattern is a power of the cosine from `front`.
struct radiator {
    vector3 centre;
    vector3 front;
    vector3 polarizations[2]; ///< V and H, for a wave along `front`.
    double amplitude;
    std::optional<double> exponent; ///< Left out, it radiates alike in every direction.
};

/// The path between two radiators: its gain, and how much of it joins each pair of polarizations.
struct los_path {
    los_path(const radiator& one, const radiator& other, double wavelength);

    cdouble gain;
    double couplings[2][2]; ///< [the one's polarization][the other's]
};

/// A surface that stands somewhere.
class placed_surface
{
public:
    placed_surface(const surface& surface, const geometric_options& options);

    double wavelength() const { return d_wavelength; }
    /// An element's twin at the centre. Its H runs along the rows, and its V up the columns.
    const radiator& middle() const { return d_middle; }
    radiator element(size_t n) const;

    /// Refuses antennas that are not in front of it, by `name`: "source" or "receiver".
    std::vector<radiator> antennas(const std::string& name, const antenna_site& site) const;

private:
    surface d_surface;
    double d_wavelength;
    radiator d_middle;
};

} // namespace gr::ris
