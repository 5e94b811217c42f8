#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::ris {

/// The reflection coefficients of an element's states, measured against frequency.
struct state_table {
    std::vector<double> frequencies;          ///< In hertz, in ascending order.
    std::vector<std::complex<double>> states; ///< Indexed as [frequency][state].
};

enum class surface_kind {
    passive,
    star,  ///< Each element splits its power between a reflection and a transmission.
    active ///< The elements amplify, and add noise.
};

/// Options for surfaces other than a passive reflector with independent elements: active, STAR
/// (simultaneously transmitting and reflecting), connected and mutually coupled surfaces.
struct surface_physics {
    surface_kind kind = surface_kind::passive;
    /// For an active surface, `power_dbm` is the total output power of all amplifiers, and
    /// `noise_dbm` is the noise power at each amplifier's input.
    std::optional<double> power_dbm = {}, noise_dbm = {};
    /// The fraction of the power that a STAR element reflects. If it is unset, the fraction is
    /// chosen when the pattern is designed.
    std::optional<double> split = {};
    /// Whether a STAR element switches between reflecting and transmitting, instead of splitting
    /// its power.
    bool is_switched = false;
    /// Whether a STAR element's reflection and transmission coefficients are always 90 degrees
    /// apart.
    bool in_quadrature = false;
    /// The block size of a connected (beyond-diagonal) surface. The consecutive elements of a block
    /// are connected to each other, and 1 means no connections.
    int64_t connected = 1;
    /// The symmetric S-matrix of the mutual coupling between elements, indexed as
    /// [element][element]. It is empty if there is no coupling.
    std::vector<std::complex<float>> coupling = {};
};

/// If neither `phase_levels` nor `states` is given, each element is lossless and has continuous
/// phase.
struct surface_options {
    /// With 2, each element controls its V and H reflections independently.
    int64_t polarizations = 1;
    /// Number of lossless phase states, equally spaced from 0.
    std::optional<int64_t> phase_levels = {};
    std::vector<std::complex<double>> states = {}; ///< Measured reflection coefficients.
    /// Carrier frequency in hertz. A geometric channel needs it.
    std::optional<double> frequency = {};
    /// Horizontal and vertical element spacing in metres. The default is half a wavelength.
    std::optional<std::array<double, 2>> pitch = {};
    /// The frequency response of the `states`. If it is empty, the states are the same at every
    /// frequency.
    state_table response = {};
    /// Faulty elements that are stuck in one state, as a map from element number to state number. A
    /// stuck element has that state in both polarizations.
    std::map<int64_t, int64_t> stuck = {};
    /// Internal to gr-ris. The hardware drivers' settings from a board file, as JSON.
    std::string wiring = {};
    surface_physics physics = {};
};

/// A rectangular grid of reflecting elements. They are numbered row by row from the top left, as
/// seen from the front.
class surface
{
public:
    /// Throws std::invalid_argument if an option is invalid.
    surface(int64_t rows, int64_t columns, const surface_options& options = {});

    size_t rows() const { return d_rows; }
    size_t columns() const { return d_columns; }
    size_t polarizations() const { return d_polarizations; }
    size_t elements() const { return d_rows * d_columns; }
    /// Returns the reflection coefficients that an element can take. The list is empty if the phase
    /// is continuous.
    const std::vector<std::complex<float>>& states() const { return d_states; }
    const std::optional<double>& frequency() const { return d_frequency; }
    const std::optional<std::array<double, 2>>& pitch() const { return d_pitch; }
    /// Returns the states against frequency, or null if they are the same at every frequency.
    const state_table* response() const { return d_response.get(); }
    const std::map<int64_t, int64_t>& stuck() const { return d_stuck; }
    /// Internal to gr-ris. Returns the `wiring` of the options.
    const std::string& wiring() const { return d_wiring; }
    const surface_physics& physics() const { return *d_physics; }
    /// Returns whether the surface is a passive reflector whose elements are independent.
    bool is_plain() const;
    /// Returns the number of coefficients in a complete pattern, for one polarization. A STAR
    /// surface's pattern lists all reflection coefficients, followed by all transmission
    /// coefficients. A connected surface's pattern lists the scattering matrix of each block, row
    /// by row.
    size_t controls() const;

private:
    size_t d_rows;
    size_t d_columns;
    size_t d_polarizations;
    std::vector<std::complex<float>> d_states;
    std::optional<double> d_frequency;
    std::optional<std::array<double, 2>> d_pitch;
    std::shared_ptr<const state_table> d_response;
    std::map<int64_t, int64_t> d_stuck;
    std::string d_wiring;
    std::shared_ptr<const surface_physics> d_physics;
};

/// The sizes on which a scheme and a channel model must agree.
struct link_shape {
    size_t transmitters;
    size_t receivers;
    /// A dual-polarized element counts twice: all V coefficients come first, then all H ones.
    size_t elements;
    /// If true, the link has RF mirrors instead of a surface, and `elements` is the number of
    /// mirror states per antenna.
    bool mirrors = false;
};

} // namespace gr::ris
