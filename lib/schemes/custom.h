#pragma once

#include <gnuradio/ris/scheme.h>

#include "channel/codebook.h"

#include <functional>
#include <optional>

namespace gr::ris {

struct custom_options {
    std::string name = "custom";
    int64_t bits = 1;
    std::optional<int64_t> index_bits; ///< The default is all the bits.
    int64_t slots = 1;
    int64_t transmitters = 1;
    int64_t receivers = 1;
};

/// A scheme whose codebook comes from a user's function. Symbol k is sent as the codebook's probe
/// k. If a symbol spans several slots, it is sent as `slots` consecutive probes, starting at probe
/// k * `slots`.
class custom_scheme : public scheme
{
public:
    using sptr = std::shared_ptr<custom_scheme>;
    /// The user's design function. Several threads may call it at the same time.
    using designer = std::function<codebook(const channel_state&)>;

    static sptr make(const surface& surface, const designer& design, const custom_options& options);

    virtual const custom_options& options() const = 0;
};

} // namespace gr::ris
