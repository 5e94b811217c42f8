#include <gnuradio/ris/mirror_channel.h>

#include "channel/state.h"

namespace gr::ris {
namespace {

class mirror_channel_impl : public mirror_channel
{
public:
    explicit mirror_channel_impl(const mirror_options& options)
        : mirror_channel(mirror_shape(options.mirrors, options.receivers), options.frame_length,
                         options.seed),
          d_deviation(std::sqrt(power_gain("gain_db", options.gain_db)))
    {
    }

    bool fades() const override { return true; }

    void fill(channel_state& state) const override
    {

        simd::gaussians(state.stream(simd::purpose::mirrors), 0, state.cascade.size(), 0,
                        d_deviation, state.cascade.data());
    }

private:
    float d_deviation;
};

} // namespace

mirror_channel::sptr mirror_channel::make(const mirror_options& options)
{
    return std::make_shared<mirror_channel_impl>(options);
}

} // namespace gr::ris
