#include <gnuradio/ris/qrm.h>

#include "channel/phasor.h"
#include "schemes/qrm/axis_search.h"
#include "schemes/qrm/plan.h"
#include "schemes/transceiver.h"
#include "simd/nearest.h"
#include "simd/products.h"

#include <numeric>

namespace gr::ris {
namespace {

constexpr size_t combining_turns = 8;

class qrm_transmitter : public transmitter
{
public:
    explicit qrm_transmitter(const qrm_plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_rule(plan.rule)
    {
    }

    const codebook& design(const channel_state& given) override
    {
        const channel_state& state = given.shape.receivers > 1 ? combined(given) : given;
        if (!d_plan.turns_axis(state))
            return fixed_design(state);
        if (!d_search)
            d_search.emplace(d_plan);
        return d_search->design(state);
    }

    void map(const codebook&, const uint32_t* labels, size_t count, const output_streams& carriers,
             uint32_t* patterns) override
    {
        const uint32_t bits = d_plan.carrier_bits(), mask = (1u << bits) - 1;
        const cfloat* psk = d_plan.psk.data();
        cfloat* carrier = carriers[0];
        for (size_t i = 0; i < count; i++)
            patterns[i] = labels[i] >> bits;
        simd::look_up(psk, mask + 1, labels, mask, count, carrier);
    }

    std::string advice(const channel_state& state) const override
    {
        std::string text = "Try ";
        if (!d_plan.turns_axis(state))
            text += "`axis` best, ";
        else if (d_plan.group_csi)
            text += "`csi` element, ";
        text += d_plan.psk_bits ? "fewer `ris_bits` or `psk_bits`, " : "fewer `ris_bits`, ";
        return text + "or a surface with more elements";
    }

    bool only_cophases() const override
    {
        return d_plan.modes.has_continuous_phase() && !d_plan.group_csi && !d_plan.two_stage &&
               !d_rule.adapts() && d_plan.best_axis != true && d_plan.shape.receivers == 1;
    }

private:
    /// Reduces the receive antennas to one equivalent antenna by maximum-ratio combining, and
    /// returns its channel. Starting from the strongest antenna, the surface's focus and the
    /// combining weights are optimized alternately. No step can lower the received power.
    const channel_state& combined(const channel_state& state)
    {
        const size_t receivers = state.shape.receivers, elements = state.shape.elements;
        if (!d_combined)
            d_combined.emplace(link_shape{1, 1, elements});
        d_combined->physical = state.physical;
        auto &cascade = d_combined->cascade, &direct = d_combined->direct;
        std::vector<cfloat> pattern(elements);
        const auto focus = [&](const cfloat* paths, cfloat direct_path) {
            simd::cophase(paths, elements, phase_of(direct_path), pattern.data());
        };
        const auto gain_at = [&](size_t r) {
            return cdouble(state.direct[r]) +
                   simd::dot(&state.cascade[r * elements], pattern.data(), elements);
        };
        std::vector<cdouble> gains(receivers);
        for (size_t r = 0; r < receivers; r++) {
            focus(&state.cascade[r * elements], state.direct[r]);
            gains[r] = gain_at(r);
        }
        // In a line-of-sight channel, all antennas are equally strong. The 0.1% margin keeps
        // rounding error from deciding which one is picked.
        size_t strongest = 0;
        for (size_t r = 1; r < receivers; r++)
            if (std::norm(gains[r]) > 1.001 * std::norm(gains[strongest]))
                strongest = r;
        focus(&state.cascade[strongest * elements], state.direct[strongest]);

        for (size_t turn = 0; turn < combining_turns; turn++) {
            double power = 0;
            for (size_t r = 0; r < receivers; r++)
                power += std::norm(gains[r] = gain_at(r));
            std::fill(cascade.begin(), cascade.end(), direct[0] = 0);
            for (size_t r = 0; r < receivers && power > 0; r++) {
                const auto weight = cfloat(std::conj(gains[r]) / std::sqrt(power));
                simd::scale_add(&state.cascade[r * elements], weight, elements, cascade.data());
                direct[0] += weight * state.direct[r];
            }
            focus(cascade.data(), direct[0]);
        }
        return *d_combined;
    }

    /// Designs the codebook as in the QRM paper, where I mode has the direct path's phase.
    const codebook& fixed_design(const channel_state& state)
    {
        if (!d_book) {
            d_book = d_plan.book;
            if (!d_rule.adapts())
                d_plan.write_settings(d_rule.choose({}), *d_book);
        }
        d_plan.modes.aim(d_plan.known_paths(state, *d_book, d_paths), phase_of(state.direct[0]),
                         *d_book);
        if (d_rule.adapts())
            d_plan.write_settings(d_rule.choose(d_plan.group_gains(state, *d_book)), *d_book);
        return *d_book;
    }

    const qrm_plan& d_plan;
    indexing d_rule;
    // These three members are constructed on first use.
    std::optional<codebook> d_book;
    std::optional<axis_search> d_search;
    std::optional<channel_state> d_combined;
    std::vector<cfloat> d_paths;
};

class qrm_receiver : public kernel_receiver<simd::nearest_point>
{
public:
    explicit qrm_receiver(const qrm_plan& plan)
        : kernel_receiver(plan, plan.patterns(),
                          simd::nearest_point(plan.format().bits, 1, plan.shape.receivers)),
          d_plan(plan), d_carriers(plan.psk.begin(), plan.psk.begin() + (1 << plan.carrier_bits()))
    {
        d_kernel.use_rings(plan.ris_bits, plan.candidates);
    }

private:
    void set_probes(const cfloat* probes) override
    {
        // PSK from the surface does not rotate the direct path. The rings of points are therefore
        // centred on the direct path, which is the mean of all points.
        cdouble centre = 0;
        if (d_plan.two_stage && d_plan.surface_psk_order() > 1)
            centre = std::accumulate(probes, probes + d_plan.patterns(), centre,
                                     [](cdouble sum, cdouble point) { return sum + point; }) /
                     double(d_plan.patterns());
        d_kernel.set_products(probes, d_carriers, cfloat(centre));
    }

    const qrm_plan& d_plan;
    const std::vector<cfloat> d_carriers;
};

} // namespace

qrm::sptr qrm::make(const surface& surface, const qrm_options& options)
{
    return std::make_shared<planned_scheme<qrm, qrm_plan, qrm_transmitter, qrm_receiver>>(surface,
                                                                                          options);
}

} // namespace gr::ris
