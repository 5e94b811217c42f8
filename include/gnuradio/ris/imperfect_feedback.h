#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

struct feedback_options {
    int64_t delay_frames = 0;
    /// Power of the Gaussian estimation error on each gain, relative to the mean power of the
    /// frame's cascade gains. If it is unset, there is no error.
    std::optional<double> error_db = {};
    /// Standard deviation of a Gaussian error in each element's phase, which is drawn once per
    /// frame. The error affects the true channel, but does not appear in the transmitter's CSI.
    double phase_noise_deg = 0;
};

/// Wraps a channel model so that the transmitter's CSI is delayed, noisy or both.
class imperfect_feedback : public channel_model
{
public:
    using sptr = std::shared_ptr<imperfect_feedback>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(channel_model::sptr channel, const feedback_options& options = {});

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
