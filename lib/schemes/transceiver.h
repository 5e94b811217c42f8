// The transmitter and receiver interfaces that every scheme implements. Each object belongs to one
// block or thread, so it may keep state.
//
// Schemes work on labels. A label is a symbol's bits as one integer, with the first bit most
// significant. The base classes here convert between bits and labels for all schemes.
#pragma once

#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

#include "channel/codebook.h"
#include "channel/state.h"
#include "channel/streams.h"

namespace gr::ris {

class transmitter
{
public:
    explicit transmitter(const symbol_format& format) : d_format(format) {}
    virtual ~transmitter() = default;

    /// Starts a frame by designing its codebook. The returned reference is valid until the next
    /// call.
    virtual const codebook& design(const channel_state& state) = 0;

    /// Maps `count` labels to the carriers and pattern indices of their slots.
    virtual void map(const codebook& book, const uint32_t* labels, size_t count,
                     const output_streams& carriers, uint32_t* patterns) = 0;

    /// Throws if `map` cannot use this codebook, which may have been designed by something else.
    virtual void check(const codebook&) const {}

    /// Returns advice for the warning that constellation points coincide on this channel. The
    /// advice is one sentence that tells the user what to change.
    virtual std::string advice(const channel_state&) const
    {
        return "Try fewer bits for each symbol, more elements or states, or another placement";
    }

    /// Returns whether the fast kernel for short frames can simulate this scheme. Two conditions
    /// must hold. The codebook has a single layer, which only co-phases the elements (to phase 0 if
    /// there is no direct path). And the receiver is a plain minimum-distance detector.
    virtual bool only_cophases() const { return false; }

    /// Works like `map`, but takes unpacked bits. It throws if a byte is neither 0 nor 1.
    void map_bits(const codebook& book, const uint8_t* bits, size_t count,
                  const output_streams& carriers, uint32_t* patterns);

    /// Writes one of the reference symbols at the start of a frame.
    void map_reference(const codebook& book, const output_streams& carriers, uint32_t* patterns);

protected:
    const symbol_format d_format;
};

class receiver
{
public:
    explicit receiver(const symbol_format& format) : d_format(format) {}
    virtual ~receiver() = default;

    /// Returns whether the receiver can detect without a call of `set_csi`.
    virtual bool blind() const { return false; }

    /// Returns whether all symbols that share the same CSI must be passed to the detector in one
    /// call.
    virtual bool takes_whole_frames() const { return false; }

    /// Sets the CSI for the symbols that follow. It throws if the CSI's size does not fit this
    /// scheme.
    virtual void set_csi(const csi& csi) = 0;

    /// Makes hard decisions on `count` symbols, and writes their labels.
    virtual void decide(const input_streams& received, size_t count, uint32_t* labels) = 0;

    /// Writes one LLR per bit for `count` symbols. A positive LLR means 1.
    virtual void llrs(const input_streams& received, size_t count, float* out) = 0;

    /// Makes hard decisions on `count` symbols, and writes them as unpacked bits.
    virtual void decide_bits(const input_streams& received, size_t count, uint8_t* bits);

    /// Consumes one of the reference symbols at the start of a frame.
    virtual void read_reference(const input_streams& received);

protected:
    static void check_probes(const csi& csi, size_t probes, size_t receivers);

private:
    symbol_format d_format;
};

/// A receiver that passes detection to a SIMD kernel. A subclass configures the kernel from the
/// received probes.
template <class Kernel>
class kernel_receiver : public receiver
{
public:
    void set_csi(const csi& csi) final
    {
        check_probes(csi, d_probes, d_receivers);
        set_probes(csi.probes.data());
        d_noise_power = csi.noise_power;
    }

    void decide(const input_streams& received, size_t count, uint32_t* labels) final
    {
        d_kernel.decide(received.arrays(), count, labels);
    }

    void llrs(const input_streams& received, size_t count, float* out) final
    {
        d_kernel.llrs(received.arrays(), count, d_noise_power, out);
    }

protected:
    template <class Plan>
    kernel_receiver(const Plan& plan, size_t probes, Kernel kernel)
        : receiver(plan.format()), d_kernel(std::move(kernel)), d_probes(probes),
          d_receivers(plan.shape.receivers)
    {
    }

    /// Configures the kernel from the received probes, which are indexed as [probe][receiver].
    virtual void set_probes(const cfloat* probes) = 0;

    Kernel d_kernel;

private:
    size_t d_probes, d_receivers;
    double d_noise_power = 0;
};

/// Implements a scheme from a plan, a transmitter and a receiver. The plan holds the validated
/// options and whatever is precomputed from them, and both the transmitter and the receiver are
/// constructed from it. A plan must have the members `name`, `options`, `shape` and `format()`.
template <class Scheme, class Plan, class Transmitter, class Receiver>
class planned_scheme : public Scheme
{
public:
    template <class... Arguments>
    explicit planned_scheme(const surface& surface, const Arguments&... arguments)
        : d_plan(surface, arguments...), d_surface(surface)
    {
    }

    template <class Options>
    explicit planned_scheme(const Options& options) : d_plan(options)
    {
    }

    std::string name() const override { return d_plan.name; }
    const decltype(Plan::options)& options() const override { return d_plan.options; }
    const std::optional<surface>& its_surface() const override { return d_surface; }
    link_shape shape() const override { return d_plan.shape; }
    symbol_format format() const override { return d_plan.format(); }

    std::unique_ptr<transmitter> make_transmitter() const override
    {
        return std::make_unique<Transmitter>(d_plan);
    }

    std::unique_ptr<receiver> make_receiver() const override
    {
        return std::make_unique<Receiver>(d_plan);
    }

protected:
    const Plan d_plan;
    const std::optional<surface> d_surface;
};

/// Throws if a frame of `slots` slots is too long for a receiver that needs the whole frame at
/// once.
void check_whole_frame(size_t slots, const link_shape& shape);

/// Returns the number of data symbols in a frame, not counting reference symbols. It throws if the
/// channel's shape, or its frame length in slots, does not suit the scheme.
size_t symbols_per_frame(const scheme& scheme, const channel_model& channel);

} // namespace gr::ris
