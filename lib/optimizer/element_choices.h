#pragma once

#include <gnuradio/ris/surface.h>

#include "simd/hops.h"

namespace gr::ris {

/// Lists the reflection coefficients that each surface element can take, on each subcarrier. An
/// element of a STAR surface counts as two elements: one that reflects, and one that transmits.
class element_choices
{
public:
    /// The reflecting or the transmitting side of an element. `element` is the element's index in
    /// the channel, `surface` is the index of its surface, and `is_far` marks the transmitting
    /// side.
    struct port {
        size_t element, surface;
        bool is_far;
    };

    /// `offsets_hz` has each subcarrier's offset from the carrier.
    element_choices(const std::vector<surface>& surfaces, const std::vector<double>& offsets_hz);

    const std::vector<surface>& surfaces() const { return d_surfaces; }
    const std::vector<port>& ports() const { return d_ports; }
    size_t elements() const { return d_kinds_of.size(); }
    /// Returns an element's states at the carrier frequency. A stuck element has one state, and an
    /// element with continuous phase has none.
    const std::vector<cfloat>& states(size_t element) const { return kind_of(element).states; }
    /// Returns the reflection coefficient of one of an element's states on a subcarrier.
    cfloat state_on(size_t subcarrier, size_t element, size_t state) const
    {
        return kind_of(element).in_band[subcarrier * states(element).size() + state];
    }
    /// Returns whether any element has discrete states.
    bool has_states() const { return d_has_states; }

    /// Returns, for each element, an ellipse in the complex plane that approximates its states. The
    /// layout is the one that `simd::trace_ellipses` takes. The ellipse is the unit circle for an
    /// element with continuous phase, and a line segment for an element with two states.
    const simd::split_rows& ellipses() const { return d_ellipses; }

private:
    struct kind {
        std::vector<cfloat> states, in_band;
    };

    const kind& kind_of(size_t element) const { return d_kinds[d_kinds_of[element]]; }

    std::vector<surface> d_surfaces;
    std::vector<port> d_ports;
    std::vector<kind> d_kinds;
    std::vector<size_t> d_kinds_of;
    simd::split_rows d_ellipses;
    bool d_has_states = false;
};

} // namespace gr::ris
