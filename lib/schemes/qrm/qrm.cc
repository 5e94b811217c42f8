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

class qrm_transmitter : public transmitter
{
public:
    explicit qrm_transmitter(const qrm_plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_rule(plan.rule)
    {
    }

    const codebook& design(const channel_state& state) override
    {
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
               !d_rule.adapts() && d_plan.best_axis != true;
    }

private:
    /// The published design, in which I mode has the direct path's phase.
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
    // Each of these is made when its design is first needed.
    std::optional<codebook> d_book;
    std::optional<axis_search> d_search;
    std::vector<cfloat> d_paths;
};

class qrm_receiver : public kernel_receiver<simd::nearest_point>
{
public:
    explicit qrm_receiver(const qrm_plan& plan)
        : kernel_receiver(plan, plan.patterns(), simd::nearest_point(plan.format().bits)),
          d_plan(plan), d_points(size_t(1) << plan.format().bits)
    {
        d_kernel.use_rings(plan.ris_bits, plan.candidates);
    }

private:
    void set_probes(const cfloat* probes) override
    {
        const uint32_t bits = d_plan.carrier_bits(), mask = (1u << bits) - 1;
        for (size_t label = 0; label < d_points.size(); label++)
            d_points[label] = probes[label >> bits] * d_plan.psk[label & mask];

        // PSK from the surface does not rotate the direct path. The rings of points are therefore
        // centred on the direct path, which is the mean of all points.
        cdouble centre = 0;
        if (d_plan.two_stage && d_plan.surface_psk_order() > 1)
            centre = std::accumulate(d_points.begin(), d_points.end(), centre,
                                     [](cdouble sum, cdouble point) { return sum + point; }) /
                     double(d_points.size());
        d_kernel.set_points(d_points.data(), cfloat(centre));
    }

    const qrm_plan& d_plan;
    std::vector<cfloat> d_points;
};

} // namespace

qrm::sptr qrm::make(const surface& surface, const qrm_options& options)
{
    return std::make_shared<planned_scheme<qrm, qrm_plan, qrm_transmitter, qrm_receiver>>(surface,
                                                                                          options);
}

} // namespace gr::ris
