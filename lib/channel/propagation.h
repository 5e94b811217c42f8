#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/codebook.h"
#include "channel/polarization_rotator.h"
#include "channel/state.h"
#include "channel/streams.h"

namespace gr::ris {

/// Applies one frame's channel to the transmitted slots: y = R[pattern] x + noise.
///
/// The channel matrix R of every pattern is computed once per frame and codebook, so the work per
/// slot does not depend on the surface's size. Call `draw` first, then `load`, then the other
/// methods.
class propagation
{
public:
    /// `switching` is the weight of the new pattern in each sample of a slot, as
    /// `switching_weights` returns it. Its length sets the samples per slot.
    explicit propagation(const link_shape& shape, std::vector<float> switching = {1});

    const channel_state& draw(const channel_model& channel, uint64_t frame);
    /// Uses a measured channel. Call this instead of `draw`.
    void set_state(const channel_state& state) { d_state = state; }
    /// Computes R for every pattern of the codebook.
    void load(const codebook& book);

    /// Returns the CSI that is valid from `slot` on: the noiseless received value of each probe.
    /// `book` must be the loaded codebook.
    const csi& probe(const codebook& book, double noise_power, uint64_t slot = 0);

    /// Throws if a pattern index is not in the loaded codebook. `send` does not check this itself.
    void check_patterns(const uint32_t* patterns, size_t count) const;

    /// Passes `count` slots through the channel, starting at position `slot` within the frame.
    /// `noise_power` is the noise power that remains after averaging the samples of one slot.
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
    std::vector<cfloat> d_responses; ///< R, indexed as [receiver][transmitter][pattern].
    std::vector<cdouble> d_group_sums;
    std::vector<float> d_switching;
    std::vector<cfloat> d_sample_gains;
    /// The gain of each antenna pair in the previous slot. The switching transient starts from
    /// these gains.
    std::vector<cfloat> d_previous_gains;
    polarization_rotator d_rotator;
};

} // namespace gr::ris
