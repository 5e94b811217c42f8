// The two ends of a scheme. Each belongs to one block or thread, and may keep state.
//
// A scheme works on labels: a symbol's bits as one number, the first bit most significant. The
// conversion from and to bits is written here, once.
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

    /// Starts a frame. The codebook stands until the next call.
    virtual const codebook& design(const channel_state& state) = 0;

    /// Writes the slots of `count` symbols.
    virtual void map(const codebook& book, const uint32_t* labels, size_t count,
                     const output_streams& carriers, uint32_t* patterns) = 0;

    /// Refuses a codebook from elsewhere that `map` could not read.
    virtual void check(const codebook&) const {}

    /// Whether the codebook changes only in its one layer, which turns each element to phase 0 when
    /// there is no direct path, and the receiver simply takes the nearest of the symbols' points.
    virtual bool only_cophases() const { return false; }

    /// As `map`, from unpacked bits. It refuses any byte but 0 and 1.
    void map_bits(const codebook& book, const uint8_t* bits, size_t count,
                  const output_streams& carriers, uint32_t* patterns);

    /// Writes one of the reference symbols that open a frame.
    void map_reference(const codebook& book, const output_streams& carriers, uint32_t* patterns);

protected:
    const symbol_format d_format;
};

class receiver
{
public:
    explicit receiver(const symbol_format& format) : d_format(format) {}
    virtual ~receiver() = default;

    /// Whether it can do without `set_csi`.
    virtual bool blind() const { return false; }

    /// Takes the channel knowledge for the symbols that follow. It refuses another scheme's.
    virtual void set_csi(const csi& csi) = 0;

    /// Decides `count` symbols.
    virtual void decide(const input_streams& received, size_t count, uint32_t* labels) = 0;

    /// Gives one log-likelihood ratio a bit, positive for 1.
    virtual void llrs(const input_streams& received, size_t count, float* out) = 0;

    /// Decides `count` symbols, as unpacked bits.
    void decide_bits(const input_streams& received, size_t count, uint8_t* bits);

    /// Reads one of the reference symbols that open a frame.
    void read_reference(const input_streams& received);

protected:
    static void check_probes(const csi& csi, size_t probes, size_t receivers);

private:
    symbol_format d_format;
};

/// A receiver that leaves its decisions to a vector kernel, which it sets up from the probes.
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

    /// `probes` is [probe][receiver].
    virtual void set_probes(const cfloat* probes) = 0;

    Kernel d_kernel;

private:
    size_t d_probes, d_receivers;
    double d_noise_power = 0;
};

/// A scheme whose two ends are each made from one `Plan`: its options, checked and put in the form
/// that the ends use. A plan has a `name`, `options`, a `shape` and a `format()`.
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

/// The symbols that carry bits in each frame. It refuses a channel that does not suit the scheme.
size_t symbols_per_frame(const scheme& scheme, const channel_model& channel);

} // namespace gr::ris
