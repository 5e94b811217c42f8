// Passive beamforming: choosing each element's state so that all paths add up at a wanted phase.
#pragma once

#include "channel/codebook.h"

namespace gr::ris {

/// Builds codebook settings that co-phase the elements. There is one setting for each of several
/// phase offsets from a common reference phase.
///
/// Two offsets share a codebook layer if rotating by their difference maps the element's set of
/// states onto itself. A surface with continuous phase therefore needs only one layer, and a
/// surface with measured states usually needs one layer per offset.
class focusing
{
public:
    /// `offsets` are the phase offsets, as unit phasors.
    focusing(const surface& surface, const std::vector<cfloat>& offsets);

    bool has_continuous_phase() const { return d_states.empty(); }
    size_t layers() const { return d_layer_offsets.size(); }

    /// Allocates layers and settings in `book`, whose `element_groups` must be filled in already.
    /// It makes `sets` consecutive copies of them, so that each copy can be focused separately.
    void lay_out(codebook& book, size_t sets = 1) const;

    /// Computes the layers of copy number `set`. With each layer's coefficients, the per-element
    /// gains `paths` add up at the phase of the unit phasor `axis` plus that layer's offset.
    void aim(const cfloat* paths, cfloat axis, codebook& book, size_t set = 0) const;

private:
    std::vector<cfloat> d_states;
    std::vector<cfloat> d_layer_offsets;
    std::vector<uint32_t> d_setting_layers;
    std::vector<cfloat> d_setting_factors;
};

/// Returns whether multiplying by `step` maps every state onto a state.
bool is_symmetry(const std::vector<cfloat>& states, cfloat step);

/// Returns the surface's states in their original order, with duplicates removed.
std::vector<cfloat> distinct_states(const surface& surface);

/// Returns the surface state that best represents each PSK point, indexed by label. The match
/// ignores a rotation and an offset that are common to all states. It throws if the surface has
/// fewer states than points, and the message tells the user to reduce `parameter`.
std::vector<cfloat> psk_states(const surface& surface, size_t bits, const char* parameter);

} // namespace gr::ris
