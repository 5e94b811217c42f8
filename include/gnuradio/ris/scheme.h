#pragma once

#include <gnuradio/ris/surface.h>

#include <memory>
#include <string>

namespace gr::ris {

class receiver;
class transmitter;

/// The size of one symbol in bits and in slots. For a space-time code, a symbol is a whole
/// codeword.
struct symbol_format {
    size_t bits;
    size_t index_bits; ///< The leading bits, which select a pattern, mirror state or antenna.
    size_t slots;
    size_t references; ///< Reference symbols at the start of each frame, which carry no data.
};

/// A modulation scheme: how to design a codebook from CSI, map bits to slots, and detect them.
///
/// A scheme is immutable, so blocks and threads may share one. Only gr-ris derives from this class.
class scheme
{
public:
    using sptr = std::shared_ptr<scheme>;

    virtual ~scheme() = default;

    virtual std::string name() const = 0;
    /// Returns the surface, or nothing for a scheme that uses RF mirrors instead.
    virtual const std::optional<surface>& its_surface() const = 0;
    virtual link_shape shape() const = 0;
    virtual symbol_format format() const = 0;

    /// Internal to gr-ris. The scheme must outlive the transmitters and receivers that it makes.
    virtual std::unique_ptr<transmitter> make_transmitter() const = 0;
    virtual std::unique_ptr<receiver> make_receiver() const = 0;
};

} // namespace gr::ris
