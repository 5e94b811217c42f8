#include <gnuradio/ris/qrm.h>

#include "channel/phasor.h"
#include "channel/grouping.h"
#include "schemes/constellation.h"
#include "schemes/focusing.h"
#include "schemes/labels.h"
#include "schemes/qrm/indexing.h"
#include "schemes/transceiver.h"
#include "simd/nearest.h"
#include "simd/products.h"

#include <numeric>

namespace gr::ris {
namespace {

constexpr size_t max_pattern_bits = 12;
constexpr size_t max_psk_bits = 10;
constexpr size_t max_bits = 16;

struct plan {
    plan(const surface& surface, const qrm_options& given)
        : options(given), shape(single_polarized_shape(surface, 1, 1)),
          ris_bits(checked_count("ris_bits", options.ris_bits, 1, max_pattern_bits)),
          psk_bits(checked_count("psk_bits", options.psk_bits, 0, max_psk_bits)),
          surface_psk(checked_choice("psk_from", options.psk_from, {"carrier", "surface"})),
          natural_labels(checked_choice("labels", options.labels, {"gray", "natural"})),
          group_csi(checked_choice("csi", options.csi, {"element", "group"})),
          two_stage(checked_choice("detector", options.detector, {"ml", "two-stage"})),
          candidates(two_stage ? checked_count("candidates", options.candidates.value_or(2), 1,
                                               1 << ris_bits)
                               : 1 << ris_bits),
          rule(options.indexing, ris_bits, options.groups, surface.elements()),
          modes(surface, mode_offsets(surface))
    {
        if (options.candidates && !two_stage)
            refuse("`candidates` is for the two-stage `detector`, but that is ", options.detector);
        const size_t bit_limit = surface_psk ? max_pattern_bits : max_bits;
        if (ris_bits + psk_bits > bit_limit)
            refuse("`ris_bits` and `psk_bits` may add up to ", bit_limit, " with PSK from the ",
                   options.psk_from, ", but are ", ris_bits, " and ", psk_bits);
        for (const auto point : psk_points(psk_bits))
            psk.emplace_back(point);
        options.groups = book.groups = rule.groups();
        if (two_stage)
            options.candidates = candidates;

        book.element_groups = rectangular_groups(surface, book.groups);
        modes.lay_out(book);
        book.settings.resize(patterns() * book.groups);
        book.probe_every_path(1);
    }

    /// Returns the phase offset of each setting. Setting 2k reflects in phase with the surface's
    /// PSK symbol k, and setting 2k + 1 reflects in quadrature to it.
    std::vector<cfloat> mode_offsets(const surface& surface) const
    {
        const size_t bits = psk_bits - carrier_bits();
        // This call only checks that the surface has enough states.
        psk_states(surface, bits, "psk_bits");
        std::vector<cfloat> offsets;
        for (const auto point : psk_points(bits))
            offsets.insert(offsets.end(), {cfloat(point), cfloat(point * cdouble(0, 1))});
        return offsets;
    }

    symbol_format format() const { return {ris_bits + psk_bits, ris_bits, 1, 0}; }
    /// Returns how many low bits of a label modulate the carrier. The other bits are the pattern
    /// index.
    size_t carrier_bits() const { return surface_psk ? 0 : psk_bits; }
    size_t patterns() const { return size_t(1) << (ris_bits + psk_bits - carrier_bits()); }
    /// Returns the order of the PSK that the surface applies, or 1 if the carrier carries the PSK.
    size_t surface_psk_order() const { return patterns() >> ris_bits; }

    static constexpr auto name = "qrm";
    qrm_options options;
    link_shape shape;
    size_t ris_bits, psk_bits;
    bool surface_psk, natural_labels, group_csi, two_stage;
    size_t candidates;
    indexing rule;
    focusing modes;
    std::vector<cfloat> psk;
    codebook book; ///< A template whose coefficients and settings the transmitter fills in.
};

class qrm_transmitter : public transmitter
{
public:
    explicit qrm_transmitter(const plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_rule(plan.rule), d_book(plan.book),
          d_sums(d_rule.groups()), d_gains(d_rule.groups())
    {
        if (!d_rule.adapts())
            choose_patterns();
    }

    const codebook& design(const channel_state& state) override
    {
        const cfloat* cascade = state.cascade.data();
        d_plan.modes.aim(d_plan.group_csi ? group_paths(cascade) : cascade,
                         phase_of(state.direct[0]), d_book);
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
        simd::look_up(psk, mask + 1, labels, mask, count, carrier);
    }

    bool only_cophases() const override
    {
        return d_plan.modes.has_continuous_phase() && !d_plan.group_csi && !d_plan.two_stage &&
               !d_rule.adapts();
    }

private:
    /// Models CSI that is known only per group: every element is given its group's summed gain.
    const cfloat* group_paths(const cfloat* cascade)
    {
        d_book.sum_groups(cascade, d_sums.data());
        d_paths.resize(d_book.elements());
        for (size_t n = 0; n < d_paths.size(); n++)
            d_paths[n] = cfloat(d_sums[d_book.element_groups[n]]);
        return d_paths.data();
    }

    void choose_patterns()
    {
        const auto& in_phase = d_rule.choose(d_gains);
        const size_t groups = d_book.groups, psk_order = d_plan.surface_psk_order();
        for (uint32_t k = 0; k < 1u << d_plan.ris_bits; k++) {
            const size_t label = d_plan.natural_labels ? k : gray(k);
            for (size_t psk_index = 0; psk_index < psk_order; psk_index++)
                for (size_t group = 0; group < groups; group++)
                    d_book.settings[(label * psk_order + psk_index) * groups + group] =
                        2 * psk_index + !in_phase[k * groups + group];
        }
    }

    const plan& d_plan;
    indexing d_rule;
    codebook d_book;
    std::vector<cdouble> d_sums;
    std::vector<cfloat> d_paths;
    std::vector<double> d_gains;
};

class qrm_receiver : public kernel_receiver<simd::nearest_point>
{
public:
    explicit qrm_receiver(const plan& plan)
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

    const plan& d_plan;
    std::vector<cfloat> d_points;
};

} // namespace

qrm::sptr qrm::make(const surface& surface, const qrm_options& options)
{
    return std::make_shared<planned_scheme<qrm, plan, qrm_transmitter, qrm_receiver>>(surface,
                                                                                      options);
}

} // namespace gr::ris
