#pragma once

#include "sync/tones.h"

namespace gr::ris {

/// Decides whether a burst needs the conditioner. It is cheap, so that clean bursts stay fast.
class burst_inspector
{
public:
    burst_inspector();

    /// Returns whether the slots of the preamble and the header hold a tone or an echo that would
    /// cost noticeable SNR. `signs` are the slots' known signs, and the CFO has been removed.
    bool is_impaired(sample_block slots, const std::vector<float>& signs);

private:
    tone_finder d_tone_finder;
};

} // namespace gr::ris
