#include <gnuradio/ris/stcm.h>

#include "schemes/constellation.h"
#include "schemes/transceiver.h"
#include "simd/alamouti.h"

namespace gr::ris {
namespace {

struct plan {
    explicit plan(const stcm_options& options)
        : options(options), variant(checked_count("variant", options.variant, 1, 3)),
          shape(mirror_shape(options.mirrors, options.receivers)), symbols(options.constellation),
          index_bits(variant == 2 ? options.mirrors : 2 * options.mirrors)
    {
        for (size_t label = 0; label < size_t(1) << index_bits; label++) {
            const uint16_t l = label % states(), k = variant == 2 ? l : label / states();
            if (variant == 3)
                choices.push_back({{k, l}, {l, k}});
            else
                choices.push_back({{k, k}, {l, l}});
        }
    }

    symbol_format format() const { return {index_bits + 2 * symbols.bits, index_bits, 2, 0}; }
    size_t states() const { return shape.elements; }
    /// Returns the pattern that puts antenna 1 in mirror state k and antenna 2 in mirror state l.
    uint32_t pattern(size_t k, size_t l) const { return variant == 2 ? k : k * states() + l; }

    static constexpr auto name = "stcm";
    stcm_options options;
    size_t variant;
    link_shape shape;
    constellation symbols;
    size_t index_bits;
    /// The mirror states of both slots, for each value of the index bits.
    std::vector<simd::alamouti_decoder::choice> choices;
};

/// Each of the two antennas sends half of the slot's unit energy.
constexpr double antenna_amplitude = M_SQRT1_2;

/// The STCM codebook does not depend on the channel. It has one probe for each antenna in each
/// mirror state, with the other antenna silent.
class stcm_transmitter : public transmitter
{
public:
    explicit stcm_transmitter(const plan& plan) : transmitter(plan.format()), d_plan(plan)
    {
        for (const auto point : plan.symbols.points)
            d_points.emplace_back(antenna_amplitude * point);
        d_book.groups = 2;
        for (const auto& [first, second] : plan.choices) {
            d_book.settings.insert(d_book.settings.end(), {first[0], second[0]});
            d_second_slot_patterns.push_back(plan.pattern(first[1], second[1]));
        }
        for (size_t antenna = 0; antenna < 2; antenna++)
            for (size_t state = 0; state < plan.states(); state++) {
                d_book.probe_patterns.push_back(plan.pattern(state, state));
                d_book.probe_carriers.insert(d_book.probe_carriers.end(),
                                             {cfloat(antenna == 0), cfloat(antenna == 1)});
            }
    }

    const codebook& design(const channel_state&) override { return d_book; }

    void map(const codebook&, const uint32_t* labels, size_t count, const output_streams& carriers,
             uint32_t* patterns) override
    {
        const uint32_t bits = d_plan.symbols.bits, mask = (1u << bits) - 1;
        cfloat *one = carriers[0], *two = carriers[1];
        for (size_t i = 0; i < count; i++) {
            const cfloat x1 = d_points[labels[i] >> bits & mask], x2 = d_points[labels[i] & mask];
            const uint32_t choice = labels[i] >> 2 * bits;
            one[2 * i] = x1;
            two[2 * i] = x2;
            patterns[2 * i] = choice;
            one[2 * i + 1] = -std::conj(x2);
            two[2 * i + 1] = std::conj(x1);
            patterns[2 * i + 1] = d_second_slot_patterns[choice];
        }
    }

private:
    const plan& d_plan;
    codebook d_book;
    std::vector<cfloat> d_points;
    std::vector<uint32_t> d_second_slot_patterns;
};

class stcm_receiver : public kernel_receiver<simd::alamouti_decoder>
{
public:
    explicit stcm_receiver(const plan& plan)
        : kernel_receiver(plan, 2 * plan.states(),
                          {plan.choices, plan.states(), plan.shape.receivers, plan.symbols.points,
                           plan.symbols.square})
    {
    }

private:
    void set_probes(const cfloat* probes) override
    {
        d_kernel.set_gains(probes, antenna_amplitude);
    }
};

class stcm_impl : public planned_scheme<stcm, plan, stcm_transmitter, stcm_receiver>
{
public:
    explicit stcm_impl(const stcm_options& options) : planned_scheme(options) {}

    const std::vector<cdouble>& points() const override { return d_plan.symbols.points; }
};

} // namespace

stcm::sptr stcm::make(const stcm_options& options)
{
    return std::make_shared<stcm_impl>(options);
}

} // namespace gr::ris
