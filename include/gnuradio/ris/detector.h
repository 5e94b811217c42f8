#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// The receive block of every scheme.
///
/// It takes one complex stream an antenna, with `ris_csi` tags on the first. It gives unpacked
/// bits or, when `soft`, one float log-likelihood ratio a bit, positive for 1.
class detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<detector>;

    static sptr make(scheme::sptr scheme, bool soft = false);
};

} // namespace gr::ris
