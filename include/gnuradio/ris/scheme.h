#pragma once

#include <gnuradio/ris/surface.h>

#include <memory>
#include <string>

namespace gr::ris {

class receiver;
class transmitter;

/// What one symbol (a codeword, for a space-time code) carries and takes.
struct symbol_format {
    size_t bits;
    size_t index_bits; ///< The leading bits, which patterns, states or antennas carry.
    size_t slots;
    size_t references; ///< Symbols that open each frame and carry no bits.
};

/// How to design a codebook from channel knowledge, map bits to slots, and detect them.
///
/// A scheme never changes, so blocks and threads may share one. Only gr-ris derives from it.
class scheme
{
public:
    using sptr = std::shared_ptr<scheme>;

    virtual ~scheme() = default;

    virtual std::string name() const = 0;
    /// None for mirrors.
    virtual const std::optional<surface>& its_surface() const = 0;
    virtual link_shape shape() const = 0;
    virtual symbol_format format() const = 0;

    /// Internal to gr-ris. The scheme must outlive both ends.
    virtual std::unique_ptr<transmitter> make_transmitter() const = 0;
    virtual std::unique_ptr<receiver> make_receiver() const = 0;
};

} // namespace gr::ris
