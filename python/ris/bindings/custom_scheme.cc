#include "bindings.h"
#include "patterns.h"

#include "channel/element_response.h"
#include "schemes/custom.h"

namespace gr::ris {
namespace {

/// Warns when a user's design contains coefficients that the elements cannot produce. Each kind of
/// warning is given once. The caller must hold the GIL, which makes this class thread-safe.
class design_watch
{
public:
    explicit design_watch(const surface& surface)
        : d_surface(surface), d_most_power(most_power_of(surface))
    {
        if (surface.states().empty())
            return;
        float weakest = 1;
        for (const cfloat state : surface.states())
            weakest = std::min(weakest, std::abs(state));
        const float strongest = std::sqrt(largest_power(surface.states()));
        d_least_power = std::pow(std::max(0.f, weakest - 0.1f * strongest), 2);
    }

    void inspect(const codebook& book)
    {
        for (size_t setting = 0; setting < book.setting_layers.size(); setting++) {
            const cfloat factor = book.setting_factors[setting];
            const cfloat* layer = &book.layers[book.setting_layers[setting] * book.elements()];
            const cfloat* end = layer + book.elements();
            const auto power = [scale = std::norm(factor)](cfloat value) {
                return scale * std::norm(value);
            };
            if (!d_told_of_gain) {
                const cfloat* strong = std::find_if(
                    layer, end, [&](cfloat value) { return power(value) > d_most_power; });
                if (strong != end)
                    tell_of_gain(factor * *strong);
            }
            if (d_surface.states().empty() || d_told_of_rounding)
                continue;
            const cfloat* weak = std::find_if(
                layer, end, [&](cfloat value) { return power(value) < d_least_power; });
            if (weak != end)
                tell_of_rounding(factor * *weak);
            else if (std::all_of(layer, end,
                                 [&](cfloat value) { return is_far_in_phase(factor * value); }))
                tell_of_rounding(factor * *layer);
        }
    }

private:
    /// Returns whether rounding to the nearest state changes a coefficient's phase by 90 degrees or
    /// more. That happens to a few elements of any focused pattern. If it happens to all elements,
    /// rounding has destroyed the pattern.
    bool is_far_in_phase(cfloat wanted) const
    {
        const cfloat turn = rounded(wanted) * std::conj(wanted);
        return turn.real() < 1e-4f * std::abs(turn);
    }

    cfloat rounded(cfloat wanted) const
    {
        return d_surface.states()[nearest_state(d_surface.states(), wanted)];
    }

    void tell_of_gain(cfloat wanted)
    {
        d_told_of_gain = true;
        warn("`design` returned a reflection coefficient of magnitude ", std::abs(wanted),
             ", but a passive element cannot amplify: keep each magnitude at 1 or below");
    }

    void tell_of_rounding(cfloat wanted)
    {
        d_told_of_rounding = true;
        const auto text = [](cfloat value) {
            return std::string("{:.3g}"_s.format(cdouble(value)));
        };
        warn("`design` returned the reflection coefficient ", text(wanted),
             ", which is far from all ", d_surface.states().size(),
             " states of the surface, so it becomes ", text(rounded(wanted)),
             ": add it to the surface's `states`, or choose among those");
    }

    const surface d_surface;
    const float d_most_power;
    float d_least_power = 0; ///< A coefficient with less power than this is far from every state.
    bool d_told_of_gain = false, d_told_of_rounding = false;
};

/// Wraps the user's `design` so that it takes the GIL, which lets any thread call it.
custom_scheme::designer designer_of(const py::function& design, const surface& surface)
{
    return [shared = shared_with_threads(design),
            watch = std::make_shared<design_watch>(surface)](const channel_state& state) {
        const py::gil_scoped_acquire locked;
        // Pass a copy, since the user may keep it.
        const py::object book = (*shared)(channel_state(state));
        if (!py::isinstance<codebook>(book))
            refuse("`design` must return a ris.codebook, but returned ",
                   std::string(py::repr(py::type::of(book))));
        watch->inspect(book.cast<const codebook&>());
        return book.cast<codebook>();
    };
}

} // namespace

void bind_custom_scheme(py::module_& module)
{
    const custom_options defaults;
    // dynamic_attr lets Python code attach a `parameters` attribute to the scheme.
    py::class_<custom_scheme, scheme, custom_scheme::sptr>(module, "custom_scheme",
                                                           py::dynamic_attr(), R"(
A scheme that you define with a Python function. The detector chooses the nearest symbol.

design: takes a frame's `channel_state` and returns a `codebook` whose probes are the symbols.
    Label k is sent as probe k. The function must depend only on the state, because several
    threads call it, for frames in any order. If the surface has discrete states, each
    coefficient is quantised to the nearest one. A coefficient that amplifies, or that is far from
    every state, gives a warning.
bits: the bits per symbol.
index_bits: how many leading bits count towards `index_ber`. The default is all of them.
slots: the slots per symbol. Each symbol is that many consecutive probes.)")
        .def(py::init([](const surface& surface, py::function design, whole bits,
                         std::optional<whole> index_bits, whole slots, whole transmitters,
                         whole receivers, std::string name) {
                 return custom_scheme::make(surface, designer_of(design, surface),
                                            {name, bits, std::optional<int64_t>(index_bits), slots,
                                             transmitters, receivers});
             }),
             "surface"_a, "design"_a, py::kw_only(), "bits"_a, "index_bits"_a = defaults.index_bits,
             "slots"_a = defaults.slots, "transmitters"_a = defaults.transmitters,
             "receivers"_a = defaults.receivers, "name"_a = defaults.name);
}

} // namespace gr::ris
