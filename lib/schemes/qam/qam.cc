#include <gnuradio/ris/qam.h>

#include "channel/phasor.h"
#include "schemes/constellation.h"
#include "optimizer/strongest_pattern.h"
#include "schemes/focusing.h"
#include "schemes/probes.h"
#include "schemes/qam/design.h"

#include <algorithm>

namespace gr::ris {
namespace {

constexpr size_t max_bits = 12;

enum class shape_name { best, psk, qam, pam };

/// The design in which the symbols modulate the carrier, while the surface holds the pattern that
/// gives the most received power.
class carrier_design : public point_design
{
public:
    carrier_design(size_t elements, std::vector<cfloat> states, const std::vector<cdouble>& points)
        : d_states(std::move(states)), d_book(codebook_of_factors(elements, {1}))
    {
        d_book.probe_patterns.assign(points.size(), 0);
        d_book.probe_carriers.assign(points.begin(), points.end());
    }

    const codebook& design(const channel_state& state) override
    {
        if (d_states.empty())
            simd::cophase(state.cascade.data(), d_book.elements(), phase_of(state.direct[0]),
                          d_book.layers.data());
        else
            d_book.layers = strongest_pattern(state, d_states);
        return d_book;
    }

private:
    const std::vector<cfloat> d_states;
    codebook d_book;
};

struct plan {
    plan(const surface& surface, const qam_options& given)
        : options(given), shape(single_polarized_shape(surface, 1, 1)),
          bits(checked_count("bits", options.bits, 1, max_bits)),
          wanted(shape_name(checked_choice("shape", options.shape, {"best", "psk", "qam", "pam"}))),
          from_carrier(
              checked_choice("symbols_from", options.symbols_from, {"surface", "carrier"})),
          states(distinct_states(surface))
    {
        if (!from_carrier) {
            for (const shape_name each : candidates())
                shapes.emplace_back(points_of(each));
            check_surface();
        }
        if (!options.focus)
            blind_book = design_blind(surface);
    }

    symbol_format format() const { return {bits, 0, 1, 0}; }

    std::vector<cdouble> points_of(shape_name kind) const
    {
        const size_t imaginary_bits = kind == shape_name::qam ? bits / 2 : 0;
        return kind == shape_name::psk ? psk_points(bits)
                                       : grid_points(bits - imaginary_bits, imaginary_bits);
    }

    /// Returns the constellation types that could give the largest minimum distance, with the most
    /// likely one first.
    std::vector<shape_name> candidates() const
    {
        constexpr auto psk = shape_name::psk, qam = shape_name::qam, pam = shape_name::pam;
        if (wanted != shape_name::best)
            return {wanted};
        // PSK and QAM are the same for 1 or 2 bits. For 3 bits, QAM is better at equal mean power,
        // and PSK is better at equal peak power.
        if (from_carrier)
            return {bits <= 2 ? psk : qam};
        if (states.empty())
            return bits <= 3 || shape.elements == 1 ? std::vector{psk} : std::vector{qam, psk};
        return bits == 1   ? std::vector{psk}
               : bits == 2 ? std::vector{psk, pam}
                           : std::vector{qam, psk, pam};
    }

    void check_surface() const
    {
        if (states.empty()) {
            if (shape.elements == 1 && !shapes[0].has_constant_magnitude())
                refuse("one element cannot change its amplitude, which the `shape` ", options.shape,
                       " needs: choose psk, or more `elements`");
            return;
        }
        const double patterns = std::pow(states.size(), shape.elements);
        if (patterns < 1 << bits)
            refuse("`bits` ", bits, " needs ", 1 << bits, " patterns, but ", shape.elements,
                   " `elements` with ", states.size(), " different states make only ", patterns);
        check_table_size(size_t(1) << bits, shape.elements);
    }

    std::unique_ptr<point_design> make_design() const
    {
        if (from_carrier)
            return std::make_unique<carrier_design>(shape.elements, states,
                                                    points_of(candidates()[0]));
        if (states.empty())
            return design_from_phases(shape.elements, shapes);
        return design_from_states(shape.elements, states, shapes,
                                  point_shape(points_of(shape_name::pam)));
    }

    /// Designs a fixed codebook without CSI. PSK is used where possible: all elements then take the
    /// same state, so the constellation keeps its shape in any channel. Other constellations are
    /// designed for a channel in which all elements have the same gain.
    codebook design_blind(const surface& surface) const
    {
        const bool allows_psk = wanted == shape_name::best || wanted == shape_name::psk;
        if (!from_carrier && allows_psk && (states.empty() || states.size() >= 1u << bits))
            return codebook_of_factors(shape.elements, psk_states(surface, bits, "bits"));
        channel_state flat(shape);
        std::fill(flat.cascade.begin(), flat.cascade.end(), 1);
        return make_design()->design(flat);
    }

    static constexpr auto name = "qam";
    qam_options options;
    link_shape shape;
    size_t bits;
    shape_name wanted;
    bool from_carrier;
    std::vector<cfloat> states; ///< It is empty if the phase is continuous.
    /// The candidate constellations. The list is empty if the symbols modulate the carrier.
    std::vector<point_shape> shapes;
    codebook blind_book; ///< The fixed codebook that is used if `focus` is off.
};

class qam_transmitter : public probe_transmitter
{
public:
    explicit qam_transmitter(const plan& plan)
        : probe_transmitter(plan.format()), d_plan(plan),
          d_design(plan.options.focus ? plan.make_design() : nullptr)
    {
    }

    const codebook& design(const channel_state& state) override
    {
        return d_design ? d_design->design(state) : d_plan.blind_book;
    }

    std::string advice(const channel_state&) const override
    {
        if (d_plan.from_carrier)
            return "Try another placement, since almost no signal arrives";
        return d_plan.options.focus ? "Try fewer `bits`, or more `elements`"
                                    : "Try `focus`, fewer `bits`, or another placement";
    }

    bool only_cophases() const override
    {
        return d_design && d_plan.states.empty() &&
               (d_plan.from_carrier || d_plan.shapes[0].has_constant_magnitude());
    }

private:
    const plan& d_plan;
    const std::unique_ptr<point_design> d_design;
};

} // namespace

qam::sptr qam::make(const surface& surface, const qam_options& options)
{
    return std::make_shared<planned_scheme<qam, plan, qam_transmitter, probe_receiver>>(surface,
                                                                                        options);
}

} // namespace gr::ris
