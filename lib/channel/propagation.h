#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/codebook.h"
#include "channel/state.h"
#include "channel/streams.h"
#include "channel/turning.h"

namespace gr::ris {

/// Carries slots across one frame's channel: y = R[pattern] x + noise.
///
/// R is computed once for a frame and a codebook, so work per slot does not depend on the
/// surface's size. Call `draw`, then `load`, then the rest.
class propagation
{
public:
    explicit propagation(const link_shape& shape);

    const channel_state& draw(const channel_model& channel, uint64_t frame);
    void load(const codebook& book);

    /// What the loaded codebook's probes give from `slot` on.
    const csi& probe(const codebook& book, double noise_power, uint64_t slot = 0);

    /// Refuses pattern indices that the loaded codebook lacks. `send` does not look.
    void check_patterns(const uint32_t* patterns, size_t count) const;

    /// Sends `count` slots, the first of which is number `slot` of the frame.
    void send(const input_streams& carriers, const uint32_t* patterns, uint64_t slot, size_t count,
              double noise_power, const output_streams& received);

private:
    void sum_paths(const codebook& book);
    void look_up_paths(const codebook& book);

    channel_state d_state;
    csi d_csi;
    size_t d_patterns = 0;
    std::vector<cfloat> d_responses; ///< R as [receiver][transmitter][pattern]
    std::vector<cdouble> d_group_sums;
    std::vector<cfloat> d_slot_gains;
    turning d_turning;
};

} // namespace gr::ris
