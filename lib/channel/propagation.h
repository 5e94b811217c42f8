#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/codebook.h"
#include "channel/polarization_rotator.h"
#include "channel/state.h"
#include "channel/streams.h"

namespace gr::ris {

/// Carries slots across one frame's channel: y = R[pattern] x + noise.
///
/// R is computed once for a frame and a codebook, so work per slot does not depend on the
/// surface's size. Call `draw`, then `load`, then the rest.
class propagation
{
public:
    /// `shares` has a value for each sample of a slot, as `switching_shares` gives them.
    explicit propagation(const link_shape& shape, std::vector<float> switching = {1});

    const channel_state& draw(const channel_model& channel, uint64_t frame);
    /// In place of `draw`, for a channel that was measured.
    void set_state(const channel_state& state) { d_state = state; }
    void load(const codebook& book);

    /// What the loaded codebook's probes give from `slot` on.
    const csi& probe(const codebook& book, double noise_power, uint64_t slot = 0);

    /// Refuses pattern indices that the loaded codebook lacks. `send` does not look.
    void check_patterns(const uint32_t* patterns, size_t count) const;

    /// Sends `count` slots, the first of which is number `slot` of the frame. The noise power
    /// is that of a slot's mean.
    void send(const input_streams& carriers, const uint32_t* patterns, uint64_t slot, size_t count,
              double noise_power, const output_streams& received);

private:
    void add_path(size_t path, const uint32_t* patterns, const cfloat* carrier, size_t count,
                  cfloat* sum);
    void sum_paths(const codebook& book);
    void look_up_paths(const codebook& book);

    channel_state d_state;
    csi d_csi;
    size_t d_patterns = 0;
    std::vector<cfloat> d_responses; ///< R as [receiver][transmitter][pattern]
    std::vector<cdouble> d_group_sums;
    std::vector<float> d_switching;
    std::vector<cfloat> d_sample_gains;
    std::vector<cfloat> d_previous_gains; ///< Of each path, in the slot before.
    polarization_rotator d_rotator;
};

} // namespace gr::ris
