#include <gnuradio/ris/kmeans.h>

#include "channel/grouping.h"
#include "schemes/focusing.h"
#include "schemes/kmeans/candidates.h"
#include "schemes/kmeans/selection.h"
#include "schemes/labels.h"
#include "schemes/probes.h"
#include "simd/products.h"

#include <numeric>
#include <tuple>

namespace gr::ris {
namespace {

enum class rule { kmeans, strongest, sum_distance, single_element, random };

constexpr size_t max_candidates = 1 << 20;
/// Limits candidates times patterns, which is the number of distances in one K-means iteration.
constexpr size_t max_distances = 1 << 26;

/// Holds the validated options and a codebook template. The codebook has a single layer whose
/// coefficients are all 1, so each setting's factor is itself a reflection coefficient.
struct plan {
    plan(const surface& surface, const kmeans_options& given)
        : options(given), bits(checked_bits("patterns", options.patterns, 2, limits::patterns)),
          shape(single_polarized_shape(surface,
                                       checked_scheme_antennas("antennas", options.antennas), 1)),
          selection_rule(rule(
              checked_choice("selection", options.selection,
                             {"kmeans", "strongest", "sum-distance", "single-element", "random"}))),
          natural_labels(checked_choice("labels", options.labels, {"gray", "natural"}))
    {
        book.groups = checked_count("groups", options.groups.value_or(surface.elements()), 1,
                                    surface.elements());
        if (selection_rule == rule::single_element)
            plan_single_elements(surface);
        else
            plan_list(surface);
        options.groups = book.groups;

        book.element_groups = rectangular_groups(surface, book.groups);
        book.layers.assign(surface.elements(), 1);
        book.setting_layers.assign(book.setting_factors.size(), 0);
        book.settings.resize(book.groups << format().index_bits);
        book.probe_carriers.resize(symbols() * shape.transmitters);
        for (uint32_t label = 0; label < symbols(); label++)
            book.probe_patterns.push_back(label % book.patterns());
    }

    void plan_single_elements(const surface& surface)
    {
        if (!surface.states().empty())
            refuse("the single-element `selection` needs an ideal surface, whose other elements "
                   "absorb, but this one has ",
                   surface.states().size(), " states");
        if (2 * book.groups < symbols())
            refuse("the single-element `selection` needs ", symbols() / 2,
                   " elements or groups for ", symbols(), " `patterns`, but there are ",
                   book.groups);
        if (book.groups > limits::patterns)
            refuse("tie the elements into at most ", limits::patterns, " `groups`, but there are ",
                   book.groups);
        book.setting_factors = {0, 1};
    }

    void plan_list(const surface& surface)
    {
        book.setting_factors =
            surface.states().empty() ? std::vector<cfloat>{1, -1} : distinct_states(surface);
        const size_t states = book.setting_factors.size();
        const size_t max_listed = std::min(max_candidates, max_distances >> format().index_bits);
        size_t max_groups = 0;
        for (size_t count = states; count <= max_listed; count *= states)
            max_groups++;
        if (book.groups > max_groups)
            refuse(states, '^', book.groups, " candidates are more than the ", max_listed,
                   " that can be listed: tie the elements into at most ", max_groups, " `groups`");
        if (selection_rule != rule::strongest && std::pow(states, book.groups) < symbols())
            refuse("`patterns` is ", symbols(), ", but the surface has only ", states, '^',
                   book.groups);
    }

    symbol_format format() const
    {
        return {bits, selection_rule == rule::strongest ? 0 : bits, 1, 0};
    }
    size_t symbols() const { return size_t(1) << bits; }

    static constexpr auto name = "kmeans";
    kmeans_options options;
    size_t bits;
    link_shape shape;
    rule selection_rule;
    bool natural_labels;
    codebook book; ///< A template whose settings and probe carriers are filled in for each frame.
};

class kmeans_transmitter : public probe_transmitter
{
public:
    explicit kmeans_transmitter(const plan& plan)
        : probe_transmitter(plan.format()), d_plan(plan), d_book(plan.book),
          d_antennas(plan.shape.transmitters), d_paths(d_antennas * d_book.groups),
          d_list(d_book.setting_factors,
                 plan.selection_rule == rule::single_element ? 0 : d_book.groups, d_antennas),
          d_selection(plan.bits), d_words(plan.symbols() + 1),
          d_symbols(std::max(d_list.size() + 1, plan.symbols())), d_points(d_list.size()),
          d_received(plan.symbols())
    {
    }

    const codebook& design(const channel_state& state) override
    {
        for (size_t t = 0; t < d_antennas; t++)
            d_book.sum_groups(&state.cascade[t * d_book.elements()], &d_paths[t * d_book.groups]);
        simd::random_words(state.stream(simd::purpose::design, 0), 0, d_words.size(),
                           d_words.data());
        if (d_plan.selection_rule == rule::strongest)
            send_strongest(state);
        else if (d_plan.selection_rule == rule::single_element)
            send_single_elements(state);
        else
            send_selection(state);
        return d_book;
    }

    kmeans_picture picture(const channel_state& state)
    {
        design(state);
        if (d_plan.selection_rule == rule::single_element)
            return {{}, {}, d_received};
        list_points(state);
        std::vector<size_t> positions(d_list.size());
        std::iota(positions.begin(), positions.end(), 0);
        const auto rank = [&](size_t position) {
            return std::tuple(-d_list.gains()[position], position % drawn_symbols(), position);
        };
        std::sort(positions.begin(), positions.end(),
                  [&](size_t a, size_t b) { return rank(a) < rank(b); });

        kmeans_picture shown{{}, {}, d_received};
        for (const size_t position : positions) {
            shown.candidates.emplace_back(cdouble(d_points[position]) / d_list.scale());
            if (d_plan.selection_rule == rule::kmeans)
                shown.clusters.push_back(d_selection.cluster_of(position));
        }
        return shown;
    }

private:
    void send_strongest(const channel_state& state)
    {
        d_list.compute_gains(d_paths.data(), state.direct.data());
        write_pattern(0, d_list.strongest());
        for (size_t k = 0; k < d_plan.symbols(); k++)
            write_carriers(label_of(k), cfloat(root_of_unity(k, d_plan.symbols())));
    }

    void send_single_elements(const channel_state& state)
    {
        const size_t count = d_plan.symbols(), signs = d_book.groups < count ? 2 : 1;
        draw_symbols(state, count / signs);
        const auto send = [&](size_t label, size_t k) {
            std::fill_n(&d_book.settings[label * d_book.groups], d_book.groups, 0);
            d_book.settings[label * d_book.groups + k / signs] = 1;
            for (size_t t = 0; t < d_antennas; t++)
                d_responses[t] = cdouble(state.direct[t]) + d_paths[t * d_book.groups + k / signs];
            write_carriers(label, k % signs ? -d_symbols[k / signs] : d_symbols[k / signs]);
        };
        for (size_t k = 0; k < count; k++) {
            send(k, k);
            d_selection.chosen[k] = k;
        }
        if (d_plan.natural_labels)
            return;
        const float scale = simd::unit_scale(d_received.data(), count);
        d_points = d_received;
        for (cfloat& point : d_points)
            point *= scale;
        d_selection.chain(d_points, d_words.back());
        for (size_t k = 0; k < count; k++)
            send(gray(k), d_selection.chosen[k]);
    }

    void send_selection(const channel_state& state)
    {
        list_points(state);
        if (d_plan.selection_rule == rule::kmeans)
            d_selection.from_clusters(d_points, d_words[0]);
        else if (d_plan.selection_rule == rule::sum_distance)
            d_selection.by_summed_distance(d_points, d_list.strongest());
        else
            d_selection.at_random(d_points.size(), d_words.data());
        if (!d_plan.natural_labels)
            d_selection.chain(d_points, d_words.back());
        for (size_t k = 0; k < d_plan.symbols(); k++) {
            const size_t position = d_selection.chosen[k];
            write_pattern(label_of(k), d_list.number(position));
            write_carriers(label_of(k), d_symbols[position]);
        }
    }

    /// Computes each candidate's received point, which is its gain times a random unit-magnitude
    /// symbol.
    void list_points(const channel_state& state)
    {
        d_list.compute_gains(d_paths.data(), state.direct.data());
        const size_t count = d_list.size(), drawn = drawn_symbols();
        draw_symbols(state, drawn);
        if (d_plan.options.symmetry) {
            d_list.pair_up();
            simd::make_antipodal(d_symbols.data(), drawn, &d_symbols[drawn]);
        }
        simd::scale_each(d_symbols.data(), d_list.gains(), count, d_points.data());
    }

    /// Draws `count` unit-magnitude symbols with independent, uniformly distributed phases.
    void draw_symbols(const channel_state& state, size_t count)
    {
        simd::gaussians(state.stream(simd::purpose::design, 1), 0, count, 0, 1, d_symbols.data());
        simd::cophase(d_symbols.data(), count, 1, d_symbols.data());
    }

    size_t drawn_symbols() const
    {
        return d_list.size() - d_plan.options.symmetry * (d_list.size() / 2);
    }
    size_t label_of(size_t k) const { return d_plan.natural_labels ? k : gray(k); }

    void write_pattern(size_t pattern, uint32_t number)
    {
        d_list.write_states(number, &d_book.settings[pattern * d_book.groups]);
        d_list.write_responses(number, d_responses.data());
    }

    /// Sets the label's carriers to `symbol` times the maximum-ratio weights for `d_responses`.
    void write_carriers(size_t label, cfloat symbol)
    {
        double power = 0;
        for (size_t t = 0; t < d_antennas; t++)
            power += std::norm(d_responses[t]);
        const double gain = std::sqrt(power), inverse = 1 / gain;
        for (size_t t = 0; t < d_antennas; t++)
            d_book.probe_carriers[label * d_antennas + t] =
                symbol * (gain > 0 ? cfloat(std::conj(d_responses[t]) * inverse) : cfloat(t == 0));
        d_received[label] = symbol * float(gain);
    }

    const plan& d_plan;
    codebook d_book;
    size_t d_antennas;
    std::vector<cdouble> d_paths; ///< Summed cascade gains, indexed as [antenna][group].
    /// Each antenna's channel gain under the pattern that was written last.
    std::array<cdouble, limits::scheme_antennas> d_responses;
    candidate_list d_list;
    selection d_selection;
    std::vector<uint32_t> d_words;
    std::vector<cfloat> d_symbols, d_points; ///< Indexed by position in the candidate list.
    std::vector<cfloat> d_received;          ///< The noiseless received point of each label.
};

class kmeans_impl : public planned_scheme<kmeans, plan, kmeans_transmitter, probe_receiver>
{
public:
    using planned_scheme::planned_scheme;

    kmeans_picture picture(const channel_state& state) const override
    {
        return kmeans_transmitter(d_plan).picture(state);
    }
};

} // namespace

kmeans::sptr kmeans::make(const surface& surface, const kmeans_options& options)
{
    return std::make_shared<kmeans_impl>(surface, options);
}

} // namespace gr::ris
