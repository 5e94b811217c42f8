#pragma once

#include <gnuradio/ris/scheme.h>

#include "channel/state.h"

#include <functional>

namespace gr::ris {

/// A scheme that uses another scheme's transmitter, and a user's function as its detector.
class own_detector : public scheme
{
public:
    using sptr = std::shared_ptr<own_detector>;
    /// The user's detector. It takes the CSI and the received samples, indexed as [receiver][slot].
    /// It fills `out` with one value per bit, where a positive value means 1. If `soft` is set, the
    /// values must be LLRs. Several threads may call it at the same time.
    using function = std::function<void(const csi& csi, const std::vector<cfloat>& received,
                                        bool soft, std::vector<float>& out)>;

    static sptr make(scheme::sptr sender, const function& detect);
};

} // namespace gr::ris
