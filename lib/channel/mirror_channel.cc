#include <gnuradio/ris/mirror_channel.h>

#include "channel/fading.h"

namespace gr::ris {
namespace {

class mirror_channel_impl : public mirror_channel
{
public:
    explicit mirror_channel_impl(const mirror_options& options)
        : mirror_channel(mirror_shape(options.mirrors, options.receivers), options.frame_length,
                         options.seed),
          d_gain_db(options.gain_db), d_path("", 0, power_gain("gain_db", options.gain_db)),
          d_doppler(options.doppler_per_frame)
    {
    }

    double gain_db() const override { return d_gain_db; }
    bool fades() const override { return d_doppler.moves(); }
    uint64_t coherence_frames() const override { return d_doppler.coherence_frames(); }

private:
    void fill(channel_state& state) const override
    {
        d_doppler.at(state).draw(state.stream(simd::purpose::mirrors), d_path, state.cascade.size(),
                                 state.cascade.data());
    }

    double d_gain_db;
    rician d_path;
    doppler d_doppler;
};

} // namespace

mirror_channel::sptr mirror_channel::make(const mirror_options& options)
{
    return std::make_shared<mirror_channel_impl>(options);
}

} // namespace gr::ris
