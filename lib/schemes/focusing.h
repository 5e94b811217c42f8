// Setting elements so that their paths add up along a wanted axis, with the states that they have.
#pragma once

#include "channel/codebook.h"

namespace gr::ris {

/// Makes a codebook's settings, one for each of several turns from a common axis.
///
/// Two turns share a layer if the step between them takes every state to another. So a surface
/// with any phase needs one layer, and a measured one needs a layer a turn.
class focusing
{
public:
    /// `turns` have magnitude 1.
    focusing(const surface& surface, const std::vector<cfloat>& offsets);

    bool has_continuous_phase() const { return d_states.empty(); }
    size_t layers() const { return d_layer_offsets.size(); }

    /// Gives `book`, which has its elements, so many sets of settings, one set after another.
    void lay_out(codebook& book, size_t sets = 1) const;

    /// Fills a set's layers for elements with these `paths`. `axis` has magnitude 1.
    void aim(const cfloat* paths, cfloat axis, codebook& book, size_t set = 0) const;

private:
    std::vector<cfloat> d_states;
    std::vector<cfloat> d_layer_offsets;
    std::vector<uint32_t> d_setting_layers;
    std::vector<cfloat> d_setting_factors;
};

/// The phase of a value as a factor of magnitude 1. Zero has phase 0.
cfloat phase_of(cdouble value);

/// The state that stands for each PSK point, in the order of their labels, up to a common turn and
/// offset. It refuses a surface with fewer states than points, and names `parameter` as the way
/// out.
std::vector<cfloat> psk_states(const surface& surface, size_t bits, const char* parameter);

} // namespace gr::ris
