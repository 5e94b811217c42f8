#pragma once

#include <gnuradio/ris/scheme.h>

#include "channel/state.h"

#include <functional>

namespace gr::ris {

/// A scheme that sends as another one does, but whose detector is a user's function.
class own_detector : public scheme
{
public:
    using sptr = std::shared_ptr<own_detector>;
    /// Takes the CSI and its samples, indexed as [receiver][slot], and fills `out` with one value
    /// for each bit, which is positive for a 1. With `soft`, the values must be LLRs. Several
    /// threads may call it at the same time.
    using function = std::function<void(const csi& csi, const std::vector<cfloat>& received,
                                        bool soft, std::vector<float>& out)>;

    static sptr make(scheme::sptr sender, const function& detect);
};

} // namespace gr::ris
