#include <gnuradio/ris/imperfect_feedback.h>

#include "channel/state.h"
#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

void add_errors(const simd::random_stream& stream, double power, std::vector<cfloat>& gains)
{
    cfloat errors[chunk_size];
    for (size_t done = 0; done < gains.size(); done += chunk_size) {
        const size_t chunk_length = std::min(chunk_size, gains.size() - done);
        simd::gaussians(stream, done, chunk_length, 0, float(std::sqrt(power)), errors);
        for (size_t i = 0; i < chunk_length; i++)
            gains[done + i] += errors[i];
    }
}

class imperfect_feedback_impl : public imperfect_feedback
{
public:
    imperfect_feedback_impl(const channel_model::sptr& channel, const feedback_options& options)
        : imperfect_feedback(channel->shape(), channel->frame_length(), channel->seed(),
                             channel->surfaces()),
          d_channel(channel),
          d_delay(checked_count("delay_frames", options.delay_frames, 0, 1'000'000'000)),
          d_error(options.error_db ? power_gain("error_db", *options.error_db) : 0)
    {
        if (!channel->feeds_back_exactly())
            refuse("`channel` has imperfect feedback already");
    }

    bool fades() const override { return d_channel->fades() || d_error > 0; }
    uint64_t coherence_frames() const override { return d_channel->coherence_frames(); }
    std::optional<uint64_t> draws() const override { return d_channel->draws(); }
    size_t rays() const override { return d_channel->rays(); }
    ray_delays delays() const override { return d_channel->delays(); }
    void update_delays(uint64_t frame, ray_delays& delays) const override
    {
        d_channel->update_delays(frame, delays);
    }
    bool is_constant() const override { return d_channel->is_constant(); }
    bool feeds_back_exactly() const override { return false; }

    void feed_back(uint64_t frame, channel_state& state) const override
    {
        d_channel->draw(frame - d_delay, state);
        state.frame = frame;
        if (d_error == 0)
            return;
        state.has_hops = false; // An estimate of the cascades says nothing of their factors.
        double power = 0;
        for (const cdouble gain : state.cascade)
            power += std::norm(gain);
        power *= d_error / state.cascade.size();
        add_errors(state.stream(simd::purpose::feedback, 0), power, state.cascade);
        // If there is no direct path, no error is added to its estimate. Schemes align the surface
        // with the direct path's phase, and an estimate of pure noise would make that phase random.
        if (std::any_of(state.direct.begin(), state.direct.end(),
                        [](cfloat gain) { return gain != 0.f; }))
            add_errors(state.stream(simd::purpose::feedback, 1), power, state.direct);
    }

private:
    void fill(channel_state& state) const override
    {
        d_channel->draw_ray(state.frame, state.ray, state);
    }

    channel_model::sptr d_channel;
    uint64_t d_delay;
    double d_error;
};

} // namespace

imperfect_feedback::sptr imperfect_feedback::make(channel_model::sptr channel,
                                                  const feedback_options& options)
{
    return std::make_shared<imperfect_feedback_impl>(checked_object("channel", channel), options);
}

} // namespace gr::ris
