#include "schemes/qrm/plan.h"

#include "channel/grouping.h"
#include "checks.h"
#include "schemes/constellation.h"
#include "schemes/labels.h"

namespace gr::ris {
namespace {

constexpr size_t max_pattern_bits = 12;
constexpr size_t max_psk_bits = 10;
constexpr size_t max_bits = 16;

/// Returns the phase offset of each setting, if the surface applies PSK of `bits` bits.
std::vector<cfloat> mode_offsets(const surface& surface, size_t bits)
{
    // This call only checks that the surface has enough states.
    psk_states(surface, bits, "psk_bits");
    std::vector<cfloat> offsets;
    for (const auto point : psk_points(bits))
        offsets.insert(offsets.end(), {cfloat(point), cfloat(point * cdouble(0, 1))});
    return offsets;
}

} // namespace

qrm_plan::qrm_plan(const surface& surface, const qrm_options& given)
    : options(given), shape(single_polarized_shape(
                          surface, 1, checked_scheme_antennas("receivers", given.receivers))),
      ris_bits(checked_count("ris_bits", options.ris_bits, 1, max_pattern_bits)),
      psk_bits(checked_count("psk_bits", options.psk_bits, 0, max_psk_bits)),
      surface_psk(checked_choice("psk_from", options.psk_from, {"carrier", "surface"})),
      natural_labels(checked_choice("labels", options.labels, {"gray", "natural"})),
      group_csi(checked_choice("csi", options.csi, {"element", "group"})),
      two_stage(checked_choice("detector", options.detector, {"ml", "two-stage"})),
      candidates(two_stage
                     ? checked_count("candidates", options.candidates.value_or(2), 1, 1 << ris_bits)
                     : 1 << ris_bits),
      rule(options.indexing, ris_bits, options.groups, surface.elements()),
      states(surface.states()), modes(surface, mode_offsets(surface, psk_bits - carrier_bits()))
{
    if (options.candidates && !two_stage)
        refuse("`candidates` is for the two-stage `detector`, but that is ", options.detector);
    if (two_stage && shape.receivers > 1)
        refuse("the two-stage `detector` compares magnitudes at one antenna, but `receivers` is ",
               shape.receivers);
    if (options.axis)
        best_axis = checked_choice("axis", *options.axis, {"fixed", "best"});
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

void qrm_plan::write_settings(const std::vector<uint8_t>& in_phase, codebook& book) const
{
    const size_t groups = rule.groups(), psk_order = surface_psk_order();
    book.settings.resize(patterns() * book.groups);
    for (uint32_t k = 0; k < 1u << ris_bits; k++) {
        const size_t label = natural_labels ? k : gray(k);
        for (size_t psk_index = 0; psk_index < psk_order; psk_index++)
            for (size_t group = 0; group < book.groups; group++)
                book.settings[(label * psk_order + psk_index) * book.groups + group] =
                    2 * psk_index + (group < groups && !in_phase[k * groups + group]);
    }
}

const cfloat* qrm_plan::known_paths(const channel_state& state, const codebook& book,
                                    std::vector<cfloat>& buffer) const
{
    if (!group_csi)
        return state.cascade.data();
    std::vector<cdouble> sums(book.groups);
    book.sum_groups(state.cascade.data(), sums.data());
    buffer.resize(book.elements());
    for (size_t n = 0; n < buffer.size(); n++)
        buffer[n] = cfloat(sums[book.element_groups[n]]);
    return buffer.data();
}

std::vector<double> qrm_plan::group_gains(const channel_state& state, const codebook& book)
{
    std::vector<cdouble> sums(book.groups);
    book.sum_groups(state.cascade.data(), 0, sums.data());
    std::vector<double> gains(book.groups);
    for (size_t group = 0; group < book.groups; group++)
        gains[group] = std::sqrt(std::norm(sums[group]));
    return gains;
}

} // namespace gr::ris
