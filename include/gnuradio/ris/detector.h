#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ris/scheme.h>

namespace gr::ris {

/// Recovers bits from received samples, for any scheme.
///
/// The inputs are one complex stream per receive antenna, with `ris_csi` tags on the first. The
/// output is unpacked bits or, when `soft` is set, one float LLR per bit. A positive LLR means 1.
class detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<detector>;

    static sptr make(scheme::sptr scheme, bool soft = false);
};

} // namespace gr::ris
