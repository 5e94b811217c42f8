#pragma once

#include <gnuradio/ris/qrm.h>

#include "schemes/focusing.h"
#include "schemes/qrm/indexing.h"

namespace gr::ris {

/// Holds QRM's validated options, and the values derived from them that do not depend on the
/// channel.
struct qrm_plan {
    qrm_plan(const surface& surface, const qrm_options& given);

    symbol_format format() const { return {ris_bits + psk_bits, ris_bits, 1, 0}; }
    /// Returns how many low bits of a label modulate the carrier. The other bits are the pattern
    /// index.
    size_t carrier_bits() const { return surface_psk ? 0 : psk_bits; }
    size_t patterns() const { return size_t(1) << (ris_bits + psk_bits - carrier_bits()); }
    /// Returns the order of the PSK that the surface applies, or 1 if the carrier carries the PSK.
    size_t surface_psk_order() const { return patterns() >> ris_bits; }

    bool turns_axis(const channel_state& state) const { return best_axis.value_or(state.physical); }

    /// Writes the settings of every pattern to `book`. `in_phase` is the table that
    /// `indexing::choose` returns. If `book` has one more group than that table, the extra group is
    /// always in phase.
    void write_settings(const std::vector<uint8_t>& in_phase, codebook& book) const;

    /// Returns each element's gain as the transmitter knows it. With CSI per group, that is the
    /// summed gain of its group in `book`, which is written to `buffer`.
    const cfloat* known_paths(const channel_state& state, const codebook& book,
                              std::vector<cfloat>& buffer) const;

    /// Returns the magnitude of each group's gain in I mode. The adaptive indexing rules choose
    /// their patterns from these gains.
    static std::vector<double> group_gains(const channel_state& state, const codebook& book);

    static constexpr auto name = "qrm";
    qrm_options options;
    link_shape shape;
    size_t ris_bits, psk_bits;
    bool surface_psk, natural_labels, group_csi, two_stage;
    std::optional<bool> best_axis; ///< If it is unset, the type of channel determines the axis.
    size_t candidates;
    indexing rule;
    std::vector<cfloat> states;
    /// Setting 2k reflects in phase with the surface's PSK symbol k, and setting 2k + 1 reflects in
    /// quadrature to it.
    focusing modes;
    std::vector<cfloat> psk;
    codebook book; ///< A template whose coefficients and settings the transmitter fills in.
};

} // namespace gr::ris
