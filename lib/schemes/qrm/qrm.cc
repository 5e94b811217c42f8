#include <gnuradio/ris/qrm.h>

#include "channel/grouping.h"
#include "schemes/constellation.h"
#include "schemes/ends.h"
#include "schemes/labels.h"
#include "schemes/qrm/indexing.h"
#include "simd/nearest.h"
#include "simd/products.h"

#include <numeric>

namespace gr::ris {
namespace {

constexpr size_t most_pattern_bits = 12;
constexpr size_t most_psk_bits = 10;
constexpr size_t most_bits = 16;

/// The options, checked and put in the form that the two ends use.
struct plan {
    plan(const surface& surface, const qrm_options& options)
        : shape(single_polarized_shape(surface, 1, 1)),
          ris_bits(checked_count("ris_bits", options.ris_bits, 1, most_pattern_bits)),
          psk_bits(checked_count("psk_bits", options.psk_bits, 0, most_psk_bits)),
          surface_psk(checked_choice("psk_from", options.psk_from, {"carrier", "surface"})),
          natural_labels(checked_choice("labels", options.labels, {"gray", "natural"})),
          group_csi(checked_choice("csi", options.csi, {"element", "group"})),
          two_stage(checked_choice("detector", options.detector, {"ml", "two-stage"})),
          candidates(two_stage ? checked_count("candidates", options.candidates.value_or(2), 1,
                                               1 << ris_bits)
                               : 1 << ris_bits),
          rule(options.indexing, ris_bits, options.groups, surface.elements())
    {
        if (options.candidates && !two_stage)
            refuse("`candidates` is for the two-stage `detector`, but that is ", options.detector);
        const size_t most = surface_psk ? most_pattern_bits : most_bits;
        if (ris_bits + psk_bits > most)
            refuse("`ris_bits` and `psk_bits` may add up to ", most, " with PSK from the ",
                   options.psk_from, ", but are ", ris_bits, " and ", psk_bits);
        for (const auto point : psk_points(psk_bits))
            psk.emplace_back(point);
        element_groups = rectangular_groups(surface, rule.groups());
    }

    symbol_format format() const { return {ris_bits + psk_bits, ris_bits, 1, 0}; }
    /// The low bits of a label go on the carrier, and the others are the pattern's index.
    size_t carrier_bits() const { return surface_psk ? 0 : psk_bits; }
    size_t patterns() const { return size_t(1) << (ris_bits + psk_bits - carrier_bits()); }
    /// The PSK symbols that the surface itself adds to each choice of modes.
    size_t turns() const { return patterns() >> ris_bits; }

    link_shape shape;
    size_t ris_bits, psk_bits;
    bool surface_psk, natural_labels, group_csi, two_stage;
    size_t candidates;
    indexing rule;
    std::vector<cfloat> psk;
    std::vector<uint32_t> element_groups;
};

/// The codebook has one layer, which puts every group in phase. Setting 2k turns it by the
/// surface's PSK symbol k and a further 90 degrees, and setting 2k + 1 by that symbol alone.
class qrm_transmitter : public transmitter
{
public:
    explicit qrm_transmitter(const plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_rule(plan.rule), d_sums(d_rule.groups()),
          d_turns(d_rule.groups()), d_gains(d_rule.groups())
    {
        d_book.groups = d_rule.groups();
        d_book.element_groups = plan.element_groups;
        d_book.layers.resize(d_book.elements());
        for (size_t k = 0; k < plan.turns(); k++)
            d_book.setting_factors.insert(d_book.setting_factors.end(),
                                          {plan.psk[k] * cfloat(0, 1), plan.psk[k]});
        d_book.setting_layers.assign(d_book.setting_factors.size(), 0);
        d_book.settings.resize(plan.patterns() * d_book.groups);
        d_book.probe_every_path(1);
        if (!d_rule.adapts())
            choose_patterns();
    }

    const codebook& design(const channel_state& state) override
    {
        const cfloat* cascade = state.cascade.data();
        const cdouble direct = state.direct[0];
        const auto axis = direct == 0.0 ? cfloat(1) : cfloat(direct / std::abs(direct));
        if (d_plan.group_csi)
            cophase_groups(cascade, axis);
        else
            simd::cophase(cascade, d_book.elements(), axis, d_book.layers.data());

        if (d_rule.adapts()) {
            d_book.sum_groups(cascade, 0, d_sums.data());
            for (size_t group = 0; group < d_book.groups; group++)
                d_gains[group] = std::sqrt(std::norm(d_sums[group]));
            choose_patterns();
        }
        return d_book;
    }

    void map(const codebook&, const uint32_t* labels, size_t count, const output_streams& carriers,
             uint32_t* patterns) override
    {
        const uint32_t bits = d_plan.carrier_bits(), mask = (1u << bits) - 1;
        const cfloat* psk = d_plan.psk.data();
        cfloat* carrier = carriers[0];
        for (size_t i = 0; i < count; i++)
            patterns[i] = labels[i] >> bits;
        for (size_t i = 0; i < count; i++)
            copy_sample(psk[labels[i] & mask], carrier[i]);
    }

private:
    void cophase_groups(const cfloat* cascade, cfloat axis)
    {
        std::fill(d_book.layers.begin(), d_book.layers.end(), 1);
        d_book.sum_groups(cascade, 0, d_sums.data());
        std::copy(d_sums.begin(), d_sums.end(), d_turns.begin());
        simd::cophase(d_turns.data(), d_turns.size(), axis, d_turns.data());
        for (size_t n = 0; n < d_book.elements(); n++)
            d_book.layers[n] = d_turns[d_book.element_groups[n]];
    }

    void choose_patterns()
    {
        const auto& in_phase = d_rule.choose(d_gains);
        const size_t groups = d_book.groups, turns = d_plan.turns();
        for (uint32_t k = 0; k < 1u << d_plan.ris_bits; k++) {
            const size_t label = d_plan.natural_labels ? k : gray(k);
            for (size_t turn = 0; turn < turns; turn++)
                for (size_t group = 0; group < groups; group++)
                    d_book.settings[(label * turns + turn) * groups + group] =
                        2 * turn + in_phase[k * groups + group];
        }
    }

    const plan& d_plan;
    indexing d_rule;
    codebook d_book;
    std::vector<cdouble> d_sums;
    std::vector<cfloat> d_turns;
    std::vector<double> d_gains;
};

class qrm_receiver : public receiver
{
public:
    explicit qrm_receiver(const plan& plan)
        : receiver(plan.format()), d_plan(plan), d_points(size_t(1) << plan.format().bits),
          d_nearest(plan.format().bits, plan.ris_bits, plan.candidates)
    {
    }

    void set_csi(const csi& csi) override
    {
        check_probes(csi, d_plan.patterns(), 1);
        const uint32_t bits = d_plan.carrier_bits(), mask = (1u << bits) - 1;
        for (size_t label = 0; label < d_points.size(); label++)
            d_points[label] = csi.probes[label >> bits] * d_plan.psk[label & mask];

        // PSK from the surface leaves the direct path unturned, so its rings lie about that.
        cdouble centre = 0;
        if (d_plan.two_stage && d_plan.turns() > 1)
            centre = std::accumulate(d_points.begin(), d_points.end(), centre,
                                     [](cdouble sum, cdouble point) { return sum + point; }) /
                     double(d_points.size());
        d_nearest.set_points(d_points.data(), cfloat(centre));
        d_noise_power = csi.noise_power;
    }

    void decide(const input_streams& received, size_t count, uint32_t* labels) override
    {
        d_nearest.decide(received[0], count, labels);
    }

    void llrs(const input_streams& received, size_t count, float* out) override
    {
        d_nearest.llrs(received[0], count, d_noise_power, out);
    }

private:
    const plan& d_plan;
    std::vector<cfloat> d_points;
    simd::nearest_point d_nearest;
    double d_noise_power = 0;
};

class qrm_impl : public planned_scheme<qrm, plan, qrm_transmitter, qrm_receiver>
{
public:
    qrm_impl(const surface& surface, const qrm_options& options)
        : planned_scheme(surface, options), d_options(options)
    {
        d_options.groups = d_plan.rule.groups();
        if (d_plan.two_stage)
            d_options.candidates = d_plan.candidates;
    }

    std::string name() const override { return "qrm"; }
    const qrm_options& options() const override { return d_options; }

private:
    qrm_options d_options;
};

} // namespace

qrm::sptr qrm::make(const surface& surface, const qrm_options& options)
{
    return std::make_shared<qrm_impl>(surface, options);
}

} // namespace gr::ris
