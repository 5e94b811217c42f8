#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::ris {

/// With neither `phase_levels` nor `states`, an element is lossless and takes any phase.
struct surface_options {
    int64_t polarizations = 1; ///< With 2, each element sets its V and its H reflection apart.
    std::optional<int64_t> phase_levels = {};      ///< Lossless phases in equal steps from 0.
    std::vector<std::complex<double>> states = {}; ///< Measured reflection coefficients.
    std::optional<double> frequency = {};          ///< In hertz. A geometric channel needs it.
    std::optional<std::array<double, 2>> pitch =
        {}; ///< Metres across and down; left out, half a wavelength.
};

/// A grid of reflecting elements, counted row by row from the top left, seen from the front.
class surface
{
public:
    /// Throws std::invalid_argument for a bad option.
    surface(int64_t rows, int64_t columns, const surface_options& options = {});

    size_t rows() const { return d_rows; }
    size_t columns() const { return d_columns; }
    size_t polarizations() const { return d_polarizations; }
    size_t elements() const { return d_rows * d_columns; }
    /// The coefficients that an element can take. There are none if it takes any phase.
    const std::vector<std::complex<float>>& states() const { return d_states; }
    const std::optional<double>& frequency() const { return d_frequency; }
    const std::optional<std::array<double, 2>>& pitch() const { return d_pitch; }

private:
    size_t d_rows;
    size_t d_columns;
    size_t d_polarizations;
    std::vector<std::complex<float>> d_states;
    std::optional<double> d_frequency;
    std::optional<std::array<double, 2>> d_pitch;
};

/// The sizes on which a scheme and a channel model must agree.
struct link_shape {
    size_t transmitters;
    size_t receivers;
    size_t elements;      ///< On a dual-polarized surface, every V control and then every H.
    bool mirrors = false; ///< Then there is no surface, and `elements` counts an antenna's states.
};

} // namespace gr::ris
