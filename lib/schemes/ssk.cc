#include <gnuradio/ris/ssk.h>

#include "channel/grouping.h"
#include "schemes/constellation.h"
#include "schemes/focusing.h"
#include "schemes/labels.h"
#include "schemes/transceiver.h"
#include "simd/combining.h"
#include "simd/nearest.h"

namespace gr::ris {
namespace {

constexpr size_t max_sub_surfaces = 32;

/// The CSI that is fed back to the surface. With three sub-surfaces, `signs` needs 1 bit of
/// feedback and `order_and_signs` needs 3 bits.
enum class feedback { full, none, signs, order_and_signs };

/// Assigns the sub-surfaces to the two branches of the Alamouti code, for one transmit antenna.
/// With limited feedback, this is all the CSI that the surface gets. Each mask has one bit for each
/// sub-surface.
struct branch_assignment {
    uint32_t sends_s1; ///< Half of the sub-surfaces, rounded down, send s1. The others send s2.
    uint32_t negated = 0;

    bool operator!=(const branch_assignment& other) const
    {
        return sends_s1 != other.sends_s1 || negated != other.negated;
    }
};

/// A pattern index consists of the antenna number, the PSK label on the first branch and the PSK
/// label on the second branch. The first slot's pattern index therefore equals the codeword's
/// label.
struct plan {
    plan(const surface& surface, const ssk_options& options)
        : options(options),
          antenna_bits(checked_bits("antennas", options.antennas, 1, limits::scheme_antennas)),
          shape(single_polarized_shape(surface, options.antennas, 1)),
          symbols(options.constellation, true),
          feedback_mode(
              feedback(checked_choice("feedback", options.feedback, {"full", "0", "1", "3"}))),
          cophasing(surface, {symbols.points.begin(), symbols.points.end()}),
          orthogonal((cophasing.layers() == 1 || order() == 2) &&
                     surface.physics().coupling.empty()),
          conjugates(order()), negatives(order())
    {
        book.groups = checked_count(
            "sub_surfaces", options.sub_surfaces.value_or(feedback_mode == feedback::none ? 2 : 3),
            2, max_sub_surfaces);
        if (surface.elements() < book.groups)
            refuse("`feedback` ", options.feedback, " needs ", book.groups,
                   " sub-surfaces, but the surface's `elements` is ", surface.elements());
        const auto states = psk_states(surface, symbols.bits, "constellation");
        for (uint32_t k = 0; k < order(); k++) {
            conjugates[gray(k)] = gray((order() - k) % order());
            negatives[gray(k)] = gray((k + order() / 2) % order());
        }
        for (size_t antenna = 0; antenna < antennas(); antenna++)
            axes.emplace_back(root_of_unity(options.antenna_phase ? antenna : 0, 2 * antennas()));

        book.element_groups = rectangular_groups(surface, book.groups);
        if (feedback_mode == feedback::full)
            cophasing.lay_out(book, antennas());
        else
            lay_out_for_limited_feedback(states, surface.states().empty());
        book.settings.resize(book.groups << format().bits);
        choose_probes();
    }

    symbol_format format() const { return {antenna_bits + 2 * symbols.bits, antenna_bits, 2, 0}; }
    size_t antennas() const { return shape.transmitters; }
    uint32_t order() const { return symbols.points.size(); }
    branch_assignment without_feedback() const { return {(1u << book.groups / 2) - 1}; }

    uint32_t pattern(uint32_t antenna, uint32_t first, uint32_t second) const
    {
        return (antenna * order() + first) * order() + second;
    }

    /// Returns the pattern of a codeword's second slot, which sends -s2* and s1*.
    uint32_t second_slot_pattern(uint32_t label) const
    {
        const uint32_t s1 = label >> symbols.bits & (order() - 1), s2 = label & (order() - 1);
        return pattern(label >> 2 * symbols.bits, negatives[conjugates[s2]], conjugates[s1]);
    }

    /// Builds the settings for limited feedback. The elements' channel phases are unknown, so all
    /// elements of a sub-surface take the same state. Only a surface with continuous phase can also
    /// apply the per-antenna phase offset.
    void lay_out_for_limited_feedback(const std::vector<cfloat>& states, bool continuous_phase)
    {
        book.layers.assign(book.elements(), 1);
        book.setting_layers.assign(antennas() * order(), 0);
        for (const cfloat axis : axes)
            for (const cfloat state : states)
                book.setting_factors.push_back(continuous_phase ? axis * state : state);
    }

    /// Chooses the probes. If the code is orthogonal, four probes per antenna are enough: the sign
    /// combinations of the two branches give both branch gains and the unmodulated part of the
    /// signal, such as a direct path. Measured states may not form exact PSK, and then every
    /// pattern is probed.
    void choose_probes()
    {
        for (uint32_t antenna = 0; antenna < antennas(); antenna++)
            for (uint32_t k = 0; k < (orthogonal ? 4 : order() * order()); k++) {
                book.probe_patterns.push_back(
                    orthogonal ? pattern(antenna, k / 2 * negatives[0], k % 2 * negatives[0])
                               : pattern(antenna, 0, k));
                for (size_t t = 0; t < antennas(); t++)
                    book.probe_carriers.push_back(t == antenna);
            }
    }

    static constexpr auto name = "ssk";
    ssk_options options;
    size_t antenna_bits;
    link_shape shape;
    constellation symbols;
    feedback feedback_mode;
    focusing cophasing;
    /// Whether the Alamouti code stays orthogonal on this surface. With BPSK any states will do,
    /// since two states are always antipodal about their mean. Mutual coupling between elements
    /// breaks the orthogonality, because the two branches then affect each other.
    bool orthogonal;
    /// For each PSK label, the labels of the conjugated and of the negated point.
    std::vector<uint32_t> conjugates, negatives;
    std::vector<cfloat> axes;
    /// A template whose settings the transmitter fills in. With M-PSK, antenna l and PSK label k
    /// use setting l M + k.
    codebook book;
};

class ssk_transmitter : public transmitter
{
public:
    explicit ssk_transmitter(const plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_book(plan.book),
          d_assignments(plan.antennas(), plan.without_feedback()), d_sums(d_book.groups)
    {
        for (size_t antenna = 0; antenna < plan.antennas(); antenna++)
            write_settings(antenna);
        for (uint32_t label = 0; label < d_book.patterns(); label++)
            d_second_slot_patterns.push_back(plan.second_slot_pattern(label));
    }

    const codebook& design(const channel_state& state) override
    {
        for (size_t antenna = 0;
             antenna < d_plan.antennas() && d_plan.feedback_mode != feedback::none; antenna++) {
            const cfloat* cascade = &state.cascade[antenna * d_book.elements()];
            cdouble* sums = d_sums.data();
            if (d_plan.feedback_mode == feedback::full) {
                d_plan.cophasing.aim(cascade, d_plan.axes[antenna], d_book, antenna);
                d_book.sum_groups(cascade, antenna * d_plan.cophasing.layers(), sums);
            } else {
                d_book.sum_groups(cascade, sums);
            }
            if (const auto assignment = assign_branches(sums);
                assignment != std::exchange(d_assignments[antenna], assignment))
                write_settings(antenna);
        }
        return d_book;
    }

    void map(const codebook&, const uint32_t* labels, size_t count, const output_streams& carriers,
             uint32_t* patterns) override
    {
        const uint32_t shift = 2 * d_plan.symbols.bits;
        for (size_t i = 0; i < count; i++) {
            patterns[2 * i] = labels[i];
            patterns[2 * i + 1] = d_second_slot_patterns[labels[i]];
        }
        for (size_t antenna = 0; antenna < d_plan.antennas(); antenna++)
            std::fill_n(carriers[antenna], 2 * count, 0);
        for (size_t i = 0; i < count; i++)
            std::fill_n(carriers[labels[i] >> shift] + 2 * i, 2, 1);
    }

private:
    /// Computes the branch assignment that is fed back, from the sub-surfaces' gains `sums`. The
    /// weaker half of the sub-surfaces sends s1, unless only signs are fed back. A sub-surface is
    /// negated if its gain would otherwise oppose the sum of the earlier sub-surfaces in its
    /// branch.
    branch_assignment assign_branches(const cdouble* sums) const
    {
        const size_t groups = d_book.groups;
        branch_assignment assignment = d_plan.without_feedback();
        if (d_plan.feedback_mode != feedback::signs) {
            assignment.sends_s1 = 0;
            for (size_t chosen = 0; chosen < groups / 2; chosen++) {
                size_t weakest = groups;
                for (size_t r = 0; r < groups; r++)
                    if (!(assignment.sends_s1 >> r & 1) &&
                        (weakest == groups || std::norm(sums[r]) < std::norm(sums[weakest])))
                        weakest = r;
                assignment.sends_s1 |= 1u << weakest;
            }
        }
        cdouble branches[2] = {};
        for (size_t r = 0; r < groups; r++) {
            cdouble& branch = branches[assignment.sends_s1 >> r & 1];
            const bool opposes = (branch * std::conj(sums[r])).real() < 0;
            assignment.negated |= uint32_t(opposes) << r;
            branch += opposes ? -sums[r] : sums[r];
        }
        return assignment;
    }

    void write_settings(size_t antenna)
    {
        const auto [sends_s1, negated] = d_assignments[antenna];
        const size_t groups = d_book.groups;
        const uint32_t order = d_plan.order(), first_setting = antenna * order;
        for (size_t r = 0; r < groups; r++) {
            // In the pattern index, the label of s2 is the lowest digit and the label of s1 is the
            // next.
            const size_t own_step = (sends_s1 >> r & 1 ? order : 1) * groups,
                         other_step = (sends_s1 >> r & 1 ? 1 : order) * groups;
            uint16_t* settings = &d_book.settings[d_plan.pattern(antenna, 0, 0) * groups + r];
            for (uint32_t own = 0; own < order; own++) {
                const uint16_t setting =
                    first_setting + (negated >> r & 1 ? d_plan.negatives[own] : own);
                for (uint32_t other = 0; other < order; other++)
                    settings[own * own_step + other * other_step] = setting;
            }
        }
    }

    const plan& d_plan;
    codebook d_book;
    std::vector<branch_assignment> d_assignments;
    std::vector<cdouble> d_sums;
    std::vector<uint32_t> d_second_slot_patterns;
};

class combining_receiver : public kernel_receiver<simd::alamouti_combiner>
{
public:
    explicit combining_receiver(const plan& plan)
        : kernel_receiver(plan, plan.book.probes(), {plan.antenna_bits, plan.symbols.points}),
          d_channels(plan.antennas())
    {
    }

private:
    void set_probes(const cfloat* probes) override
    {
        for (auto& channel : d_channels) {
            const cdouble both = probes[0], first = probes[1], second = probes[2],
                          neither = probes[3];
            channel = {cfloat((both + neither + first + second) / 4.),
                       cfloat((both - neither + first - second) / 4.),
                       cfloat((both - neither - first + second) / 4.)};
            probes += 4;
        }
        d_kernel.set_channels(d_channels.data());
    }

    std::vector<simd::alamouti_combiner::channel> d_channels;
};

/// Searches all codewords for the nearest, as the scheme's paper does. This receiver is for surface
/// states that break the code's orthogonality.
class searching_receiver : public kernel_receiver<simd::nearest_point>
{
public:
    explicit searching_receiver(const plan& plan)
        : kernel_receiver(plan, plan.book.probes(), simd::nearest_point(plan.format().bits, 2)),
          d_plan(plan), d_points(2 * plan.book.probes())
    {
    }

private:
    void set_probes(const cfloat* probes) override
    {
        for (uint32_t label = 0; label < d_plan.book.probes(); label++) {
            d_points[2 * label] = probes[label];
            d_points[2 * label + 1] = probes[d_plan.second_slot_pattern(label)];
        }
        d_kernel.set_points(d_points.data());
    }

    const plan& d_plan;
    std::vector<cfloat> d_points;
};

class ssk_impl : public planned_scheme<ssk, plan, ssk_transmitter, combining_receiver>
{
public:
    using planned_scheme::planned_scheme;

    std::unique_ptr<receiver> make_receiver() const override
    {
        if (d_plan.orthogonal)
            return planned_scheme::make_receiver();
        return std::make_unique<searching_receiver>(d_plan);
    }
};

} // namespace

ssk::sptr ssk::make(const surface& surface, const ssk_options& options)
{
    return std::make_shared<ssk_impl>(surface, options);
}

} // namespace gr::ris
