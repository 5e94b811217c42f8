#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

struct feedback_options {
    int64_t delay_frames = 0;
    /// The power of a Gaussian error on each gain, over the mean power of the frame's cascades.
    std::optional<double> error_db = {};
};

/// Another channel, of which the transmitter has only late or noisy knowledge.
class imperfect_feedback : public channel_model
{
public:
    using sptr = std::shared_ptr<imperfect_feedback>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(channel_model::sptr channel, const feedback_options& options = {});

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
