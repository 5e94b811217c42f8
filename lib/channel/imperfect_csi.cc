#include <gnuradio/ris/imperfect_csi.h>

#include "channel/wrapped_channel.h"
#include "checks.h"

namespace gr::ris {
namespace {

class imperfect_csi_impl : public wrapped_channel<imperfect_csi>
{
public:
    imperfect_csi_impl(const channel_model::sptr& channel, const csi_options& options)
        : wrapped_channel(channel),
          d_pilots(options.pilots ? checked_count("pilots", *options.pilots, 1, 1'000'000'000) : 0),
          d_rotation_error(
              checked_number("rotation_error_deg", options.rotation_error_deg, 0, 360) * M_PI / 180)
    {
        const auto& surface = its_surface();
        if (d_rotation_error > 0 && (shape().receivers != 2 || shape().mirrors ||
                                     (surface && surface->polarizations() != 2)))
            refuse("`rotation_error_deg` needs a receiver with a V and an H antenna");
        channel_state first(shape());
        channel->draw_ray(0, 0, first);
        if (d_pilots > 0 && first.pilots > 0)
            refuse("the channel has `pilots` already");
        if (d_rotation_error > 0 && first.rotation_error != 0)
            refuse("the channel has a `rotation_error_deg` already");
    }

    bool fades() const override
    {
        return d_channel->fades() || d_pilots > 0 || d_rotation_error > 0;
    }
    bool feeds_back_exactly() const override { return d_channel->feeds_back_exactly(); }
    void feed_back(uint64_t frame, channel_state& state) const override
    {
        d_channel->feed_back(frame, state);
    }
    std::optional<plain_hops> hops() const override { return d_channel->hops(); }

private:
    void fill(channel_state& state) const override
    {
        d_channel->draw_ray(state.frame, state.ray, state);
        state.pilots += d_pilots;
        if (d_rotation_error == 0)
            return;
        cfloat random;
        simd::gaussians(state.stream(simd::purpose::polarization), 1, 1, 0, 1, &random);
        state.rotation_error = d_rotation_error * M_SQRT2 * random.real();
    }

    size_t d_pilots;
    double d_rotation_error; ///< In radians.
};

} // namespace

imperfect_csi::sptr imperfect_csi::make(channel_model::sptr channel, const csi_options& options)
{
    return std::make_shared<imperfect_csi_impl>(checked_object("channel", channel), options);
}

} // namespace gr::ris
