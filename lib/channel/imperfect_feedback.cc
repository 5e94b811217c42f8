#include <gnuradio/ris/imperfect_feedback.h>

#include "channel/wrapped_channel.h"
#include "checks.h"

#include <algorithm>

namespace gr::ris {
namespace {

class imperfect_feedback_impl : public wrapped_channel<imperfect_feedback>
{
public:
    imperfect_feedback_impl(const channel_model::sptr& channel, const feedback_options& options)
        : wrapped_channel(channel),
          d_delay(checked_count("delay_frames", options.delay_frames, 0, 1'000'000'000)),
          d_error(options.error_db ? power_gain("error_db", *options.error_db) : 0),
          d_phase_noise(checked_number("phase_noise_deg", options.phase_noise_deg, 0, 360) * M_PI /
                        180)
    {
        if (!channel->feeds_back_exactly())
            refuse("`channel` has imperfect feedback already");
        if (d_phase_noise > 0 && shape().mirrors)
            refuse("`phase_noise_deg` is for the elements of a surface, and not for RF mirrors");
    }

    bool fades() const override { return d_channel->fades() || d_error > 0 || d_phase_noise > 0; }
    bool is_constant() const override { return d_channel->is_constant() && d_phase_noise == 0; }
    bool feeds_back_exactly() const override { return false; }

    void feed_back(uint64_t frame, channel_state& state) const override
    {
        d_channel->draw(frame - d_delay, state);
        state.frame = frame;
        if (d_error == 0)
            return;
        // An estimate of the cascades reveals neither the two hops nor any network between them.
        state.has_hops = false;
        state.network = nullptr;
        state.coupling = nullptr;
        state.crosses.clear();
        double power = 0;
        for (const cdouble gain : state.cascade)
            power += std::norm(gain);
        power *= d_error / state.cascade.size();
        add_gaussians(state.stream(simd::purpose::feedback, 0), power, state.cascade);
        // If there is no direct path, no error is added to its estimate. Schemes align the surface
        // with the direct path's phase, and an estimate of pure noise would make that phase random.
        if (std::any_of(state.direct.begin(), state.direct.end(),
                        [](cfloat gain) { return gain != 0.f; }))
            add_gaussians(state.stream(simd::purpose::feedback, 1), power, state.direct);
    }

private:
    void fill(channel_state& state) const override
    {
        d_channel->draw_ray(state.frame, state.ray, state);
        if (d_phase_noise == 0)
            return;
        const size_t elements = shape().elements;
        std::vector<cfloat> turns(elements);
        simd::gaussians(state.stream(simd::purpose::phase_noise), 0, elements, 0,
                        float(M_SQRT2 * d_phase_noise), turns.data());
        for (cfloat& turn : turns)
            turn = std::polar(1.f, turn.real());
        const auto turn_rows = [&](std::vector<cfloat>& gains) {
            for (size_t i = 0; i < gains.size(); i += elements)
                simd::multiply(&gains[i], turns.data(), elements, &gains[i]);
        };
        turn_rows(state.cascade);
        if (state.has_hops)
            turn_rows(state.reflected);
    }

    uint64_t d_delay;
    double d_error;
    double d_phase_noise; ///< In radians.
};

} // namespace

imperfect_feedback::sptr imperfect_feedback::make(channel_model::sptr channel,
                                                  const feedback_options& options)
{
    return std::make_shared<imperfect_feedback_impl>(checked_object("channel", channel), options);
}

} // namespace gr::ris
