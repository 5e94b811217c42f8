#include <gnuradio/ris/reflector.h>

#include "blocks/ports.h"
#include "blocks/reflector_surface.h"
#include "blocks/stream_block.h"
#include "channel/element_response.h"
#include "channel/propagation.h"
#include "optimizer/strongest_pattern.h"

#include <atomic>
#include <mutex>

namespace gr::ris {
namespace {

const channel_model::sptr& with_surface(const channel_model::sptr& channel)
{
    if (checked_object("channel", channel)->shape().mirrors)
        refuse("a reflector needs the `channel` of a surface, but this one has RF mirrors");
    return channel;
}

/// Converts the value of a message or a tag to coefficients. It may also be a PDU.
std::vector<cfloat> coefficients_in(pmt::pmt_t value, const std::vector<cfloat>& states)
{
    if (pmt::is_pair(value) && pmt::is_uniform_vector(pmt::cdr(value)))
        value = pmt::cdr(value);
    if (pmt::is_c32vector(value))
        return pmt::c32vector_elements(value);
    std::vector<cfloat> coefficients;
    if (pmt::is_c64vector(value)) {
        for (const cdouble coefficient : pmt::c64vector_elements(value))
            coefficients.emplace_back(coefficient);
        return coefficients;
    }
    if (!pmt::is_u8vector(value))
        refuse("a pattern must be a u8vector of states, or a complex vector of coefficients");
    if (states.empty())
        refuse("a u8vector holds states, but the surface has none: give it `phase_levels`, or send "
               "a complex vector of coefficients");
    for (const size_t state : pmt::u8vector_elements(value)) {
        if (state >= states.size())
            refuse("a pattern has the state ", state, ", but an element has only ", states.size());
        coefficients.push_back(states[state]);
    }
    return coefficients;
}

class reflector_impl : public reflector, public stream_block
{
public:
    reflector_impl(const channel_model::sptr& channel, double sample_rate, double snr_db,
                   const reflector_options& options)
        : gr::block("reflector", antenna_ports(channel->shape().transmitters),
                    antenna_ports(channel->shape().receivers)),
          stream_block(1, 1, pmt::intern("ris_pattern")), d_shape(channel->shape()),
          d_given_surface(options.surface), d_band(sample_rate, options.passband), d_air(d_shape)
    {
        if (const auto& surface = options.surface) {
            auto shape = d_shape;
            shape.elements = surface->elements() * surface->polarizations();
            check_same_shape(shape, d_shape, "`surface`");
        }
        set_snr_db(snr_db);
        tune(channel, d_band);

        const auto port = pmt::intern("pattern");
        message_port_register_in(port);
        message_port_register_out(d_done);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { handle(message); });
    }

    bool start() override
    {
        const auto lock = locked();
        if (nitems_read(0) == 0)
            d_air.fall_silent();
        return stream_block::start();
    }

    size_t delay() const override
    {
        const auto lock = locked();
        return d_air.delay();
    }

    std::vector<gr_complex> taps() override
    {
        const auto lock = locked();
        load_pattern();
        return d_air.taps();
    }

    std::vector<gr_complex> pattern() override
    {
        const auto lock = locked();
        load_pattern();
        return d_air.pattern();
    }

    void set_pattern(const std::vector<gr_complex>& coefficients) override
    {
        const auto lock = locked();
        if (coefficients.empty())
            d_given_pattern.clear(), d_focus = d_is_loaded = d_has_gain = false;
        else
            hold(coefficients, true);
    }

    void set_focus(bool focus) override
    {
        const auto lock = locked();
        d_focus = focus;
        d_is_loaded = false;
    }

    double snr_db() const override { return d_snr_db; }

    void set_snr_db(double snr_db) override
    {
        noise_power_at(snr_db); // Validate here, so that a bad value throws in the caller's thread.
        d_snr_db = snr_db;
    }

    void set_sample_rate(double sample_rate) override
    {
        const auto lock = locked();
        tune(d_channel, sampling(sample_rate, d_band.passband));
    }

    void set_channel(channel_model::sptr channel) override
    {
        check_same_shape(d_shape, with_surface(channel)->shape(), "block");
        const auto lock = locked();
        tune(channel, d_band);
    }

    std::optional<surface> its_surface() const
    {
        const auto lock = locked();
        return d_given_surface ? d_given_surface : d_channel->its_surface();
    }

private:
    /// Locks the block's state. A waiting thread holds `d_turnstile`, so the block's own thread
    /// cannot starve it by retaking `d_mutex` at once.
    std::unique_lock<std::mutex> locked() const
    {
        const std::lock_guard turn(d_turnstile);
        return std::unique_lock(d_mutex);
    }

    /// Sets the surface to the pattern in a message or a tag. A pattern of coefficients includes
    /// any amplifier gain, whereas a pattern of state numbers does not.
    void hold(const pmt::pmt_t& value)
    {
        const bool has_states = pmt::is_u8vector(pmt::is_pair(value) ? pmt::cdr(value) : value);
        hold(coefficients_in(value, d_states), !has_states);
    }

    void hold(const std::vector<cfloat>& coefficients, bool has_gain)
    {
        check_pattern(coefficients, d_shape.elements, d_channel->network().get());
        d_has_gain = has_gain;
        d_given_pattern = coefficients;
        d_focus = d_is_loaded = false;
    }

    std::vector<cfloat> present_pattern() const
    {
        if (d_focus)
            return strongest_pattern(d_air.state(), d_states);
        if (!d_given_pattern.empty())
            return d_given_pattern;
        return std::vector<cfloat>(d_shape.elements, d_states.empty() ? 1 : d_states[0]);
    }

    void tune(channel_model::sptr channel, sampling band)
    {
        const auto& surface = d_given_surface ? d_given_surface : channel->its_surface();
        if (d_given_surface && !d_given_surface->is_plain())
            refuse("a STAR, active, connected or coupled surface must be the channel's own, and "
                   "not the `surface`");
        if (!d_given_pattern.empty())
            check_pattern(d_given_pattern, d_shape.elements, channel->network().get());
        check_band(surface, band);
        d_air.tune(*channel, surface, band);
        d_channel = channel;
        d_band = band;
        d_states = surface ? surface->states() : std::vector<cfloat>();
        d_is_drawn = false;
    }

    /// Computes the filters for the present frame and pattern, unless that is done already.
    void load_pattern()
    {
        if (!d_is_drawn)
            d_air.draw(*d_channel, d_sample / d_channel->frame_length());
        if (!d_is_drawn || !d_is_loaded)
            d_air.load(present_pattern(), d_has_gain && !d_focus);
        d_air.set_noise_power(noise_power_at(d_snr_db));
        d_is_drawn = d_is_loaded = true;
    }

    void process(work_span& span) override
    {
        const auto lock = locked();
        const input_streams sent(span.inputs, span.inputs.size());
        const output_streams received(span.outputs, span.outputs.size());
        const size_t frame_length = d_channel->frame_length();
        const double noise_power = noise_power_at(d_snr_db);
        d_tag_delay = d_air.delay();

        while (size_t count = steps_ahead(span)) {
            read_pattern_tags(span);
            load_pattern();
            const size_t position = d_sample % frame_length;
            count = std::min({count, frame_length - position, d_first_pattern.size()});
            d_air.send(sent + span.read, d_first_pattern.data(), position, count, noise_power,
                       received + span.written);
            advance(span, count);
            d_sample += count;
            if (position + count == frame_length) {
                d_air.repeat_as(d_sample / frame_length);
                d_is_drawn = d_channel->is_constant();
            }
        }
    }

    void read_pattern_tags(const work_span& span)
    {
        for (;;)
            try {
                const auto value = take_own_tag(span);
                if (!value)
                    return;
                hold(value);
            } catch (const std::invalid_argument& error) {
                d_logger->error("the ris_pattern tag at sample {} was ignored: {}",
                                nitems_read(0) + span.read, error.what());
            }
    }

    void handle(const pmt::pmt_t& message)
    {
        try {
            const auto lock = locked();
            hold(message);
        } catch (const std::invalid_argument& error) {
            return d_logger->error("a message was ignored: {}", error.what());
        }
        message_port_pub(d_done, message);
    }

    const link_shape d_shape;
    const std::optional<surface> d_given_surface;
    const pmt::pmt_t d_done = pmt::intern("done");
    /// The pattern indices for `d_air.send`, one per sample. They are all 0, because the codebook
    /// holds only the current pattern.
    const std::vector<uint32_t> d_first_pattern = std::vector<uint32_t>(4096);
    std::atomic<double> d_snr_db;

    mutable std::mutex d_turnstile;
    mutable std::mutex d_mutex; ///< Guards all the members below.
    channel_model::sptr d_channel;
    sampling d_band;
    std::vector<cfloat> d_states;
    std::vector<cfloat> d_given_pattern;
    bool d_focus = false, d_has_gain = false;
    bool d_is_drawn = false, d_is_loaded = false;
    uint64_t d_sample = 0; ///< The number of samples processed, over all runs of the flowgraph.
    propagation d_air;
};

} // namespace

std::optional<surface> surface_of(const reflector& block)
{
    return dynamic_cast<const reflector_impl&>(block).its_surface();
}

reflector::sptr reflector::make(channel_model::sptr channel, double sample_rate, double snr_db,
                                const reflector_options& options)
{
    return gnuradio::make_block_sptr<reflector_impl>(with_surface(channel), sample_rate, snr_db,
                                                     options);
}

} // namespace gr::ris
