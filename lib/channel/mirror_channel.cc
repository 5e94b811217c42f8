#include <gnuradio/ris/mirror_channel.h>

#include "channel/multipath.h"
#include "channel/nakagami.h"
#include "checks.h"

namespace gr::ris {
namespace {

class mirror_channel_impl : public mirror_channel
{
public:
    explicit mirror_channel_impl(const mirror_options& options)
        : mirror_channel(mirror_shape(options.mirrors, options.receivers), options.frame_length,
                         options.seed),
          d_gain_db(options.gain_db),
          d_path({"rician_k", checked_number("rician_k", options.rician_k, 0, 1e9),
                  power_gain("gain_db", options.gain_db)},
                 options.multipath),
          d_doppler(options.doppler_per_frame), d_nakagami(options.nakagami_m)
    {
        if (d_nakagami)
            nakagami::check_replaces(d_path.total(), rays());
    }

    double gain_db() const override { return d_gain_db; }
    bool fades() const override { return d_doppler.moves(); }
    uint64_t coherence_frames() const override { return d_doppler.coherence_frames(); }
    size_t rays() const override { return d_path.rays(); }
    ray_delays delays() const override { return {d_path.delays(), d_path.delays()}; }

private:
    void fill(channel_state& state) const override
    {
        auto& gains = state.cascade;
        d_doppler.at(state).draw(state.ray_stream(simd::purpose::mirrors, state.ray),
                                 d_nakagami ? rician("", 0) : d_path.ray(state.ray), gains.size(),
                                 gains.data());
        if (!d_nakagami)
            return;
        d_nakagami->convert(gains.data(), gains.size());
        for (cfloat& gain : gains)
            gain *= float(d_path.total().scattered);
    }

    double d_gain_db;
    multipath d_path;
    doppler d_doppler;
    std::optional<nakagami> d_nakagami;
};

} // namespace

mirror_channel::sptr mirror_channel::make(const mirror_options& options)
{
    return std::make_shared<mirror_channel_impl>(options);
}

} // namespace gr::ris
