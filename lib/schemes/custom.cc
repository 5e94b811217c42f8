#include "schemes/custom.h"

#include "schemes/probes.h"

namespace gr::ris {
namespace {

constexpr size_t max_bits = 16;
constexpr size_t max_slots = 16;

struct plan {
    plan(const surface& surface, const custom_scheme::designer& design, const custom_options& given)
        : name(given.name), options(given),
          shape(checked_shape(checked_scheme_antennas("transmitters", options.transmitters),
                              checked_scheme_antennas("receivers", options.receivers),
                              surface.elements() * surface.polarizations())),
          design(design), states(surface.states())
    {
        checked_count("bits", options.bits, 1, max_bits);
        options.index_bits =
            checked_count("index_bits", options.index_bits.value_or(options.bits), 0, options.bits);
        checked_count("slots", options.slots, 1, max_slots);
        if (options.slots << options.bits > limits::probes)
            refuse("`slots` x 2^`bits` may be at most ", limits::probes, ", but is ",
                   options.slots << options.bits);
    }

    symbol_format format() const
    {
        return {size_t(options.bits), size_t(*options.index_bits), size_t(options.slots), 0};
    }

    std::string name;
    custom_options options;
    link_shape shape;
    custom_scheme::designer design;
    std::vector<cfloat> states;
};

class custom_transmitter : public probe_transmitter
{
public:
    explicit custom_transmitter(const plan& plan) : probe_transmitter(plan.format()), d_plan(plan)
    {
    }

    const codebook& design(const channel_state& state) override
    {
        d_book = d_plan.design(state);
        d_book.check_fits(d_plan.shape);
        check(d_book);
        if (!d_plan.states.empty())
            round_to_states();
        return d_book;
    }

    std::string advice(const channel_state&) const override
    {
        return "Make the design function give each symbol a pattern or a carrier that arrives "
               "differently" +
               std::string(d_plan.states.empty() ? "" : ", once rounded to the surface's states");
    }

private:
    /// Quantises every coefficient to the surface's nearest state. Each setting gets its own layer
    /// for this, since quantised settings are not multiples of a shared layer.
    void round_to_states()
    {
        const size_t count = d_book.elements(), settings = d_book.setting_layers.size();
        check_table_size(settings, count);
        std::vector<cfloat> layers(settings * count);
        for (size_t setting = 0; setting < settings; setting++) {
            const cfloat* wanted =
                &d_book.layers[std::exchange(d_book.setting_layers[setting], setting) * count];
            const cfloat factor = std::exchange(d_book.setting_factors[setting], 1);
            for (size_t n = 0; n < count; n++)
                layers[setting * count + n] = *std::min_element(
                    d_plan.states.begin(), d_plan.states.end(),
                    [coefficient = factor * wanted[n]](cfloat a, cfloat b) {
                        return std::norm(a - coefficient) < std::norm(b - coefficient);
                    });
        }
        d_book.layers = std::move(layers);
    }

    const plan& d_plan;
    codebook d_book;
};

} // namespace

custom_scheme::sptr custom_scheme::make(const surface& surface, const designer& design,
                                        const custom_options& options)
{
    return std::make_shared<
        planned_scheme<custom_scheme, plan, custom_transmitter, probe_receiver>>(surface, design,
                                                                                 options);
}

} // namespace gr::ris
