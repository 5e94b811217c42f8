#pragma once

#include <gnuradio/ris/channel_model.h>

namespace gr::ris {

struct csi_options {
    /// Each probe is estimated from this many pilots, so its CSI has noise of power N0 / `pilots`.
    /// If it is unset, there is no such noise.
    std::optional<int64_t> pilots = {};
    /// Standard deviation of a Gaussian error in the rotation of a dual-polarized receiver, which
    /// is drawn once a frame.
    double rotation_error_deg = 0;
};

/// Wraps a channel model so that the detector's CSI is an estimate.
class imperfect_csi : public channel_model
{
public:
    using sptr = std::shared_ptr<imperfect_csi>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(channel_model::sptr channel, const csi_options& options = {});

protected:
    using channel_model::channel_model;
};

} // namespace gr::ris
