#pragma once

#include <gnuradio/ris/channel_model.h>

#include "channel/state.h"

#include <algorithm>

namespace gr::ris {

/// Plays back channel realisations that were measured or computed elsewhere, one per frame and
/// without scaling. After the last realisation it starts again from the first.
class recorded_channel : public channel_model
{
public:
    struct gains {
        std::vector<cfloat> incident;  ///< Indexed as [draw][transmitter][element].
        std::vector<cfloat> reflected; ///< Indexed as [draw][receiver][element].
        std::vector<cfloat> direct;    ///< Indexed as [draw][receiver][transmitter].
        /// If this is false, the file held only cascades. The product of `incident` and `reflected`
        /// is then meaningful, but the two factors are not.
        bool has_hops;
    };

    /// `frame_length` is in slots.
    recorded_channel(const link_shape& shape, gains gains, int64_t frame_length, int64_t seed)
        : channel_model(shape, frame_length, seed), d_gains(std::move(gains)),
          d_draws(d_gains.direct.size() / shape.receivers / shape.transmitters)
    {
    }

    const gains& all_gains() const { return d_gains; }
    bool fades() const override { return d_draws > 1; }
    std::optional<uint64_t> draws() const override { return d_draws; }

private:
    void fill(channel_state& state) const override
    {
        const size_t draw = (state.time() % d_draws + d_draws) % d_draws,
                     elements = shape().elements;
        const auto rows_of = [=](const std::vector<cfloat>& hop, size_t antennas) {
            return [=, rows = &hop[draw * antennas * elements]](size_t antenna, cfloat* out) {
                std::copy_n(rows + antenna * elements, elements, out);
            };
        };
        std::copy_n(&d_gains.direct[draw * state.direct.size()], state.direct.size(),
                    state.direct.begin());
        state.join_hops(rows_of(d_gains.incident, shape().transmitters),
                        rows_of(d_gains.reflected, shape().receivers));
        state.has_hops = d_gains.has_hops;
    }

    gains d_gains;
    int64_t d_draws;
};

} // namespace gr::ris
