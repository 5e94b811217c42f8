#include "schemes/focusing.h"

#include "channel/phasor.h"
#include "checks.h"
#include "schemes/constellation.h"
#include "simd/products.h"

#include <algorithm>

namespace gr::ris {

bool is_symmetry(const std::vector<cfloat>& states, cfloat step)
{
    return std::all_of(states.begin(), states.end(), [&](cfloat state) {
        return std::any_of(states.begin(), states.end(), [&](cfloat other) {
            return std::norm(state * step - other) <= 1e-12f * std::norm(other);
        });
    });
}

focusing::focusing(const surface& surface, const std::vector<cfloat>& offsets)
    : d_states(surface.states())
{
    for (const cfloat offset : offsets) {
        size_t layer = 0;
        while (layer < layers() &&
               !is_symmetry(d_states, offset * std::conj(d_layer_offsets[layer])))
            layer++;
        if (layer == layers())
            d_layer_offsets.push_back(offset);
        d_setting_layers.push_back(layer);
        d_setting_factors.push_back(
            offset == d_layer_offsets[layer] ? 1 : offset * std::conj(d_layer_offsets[layer]));
    }
}

void focusing::lay_out(codebook& book, size_t sets) const
{
    check_table_size(sets * layers(), book.elements());
    book.layers.resize(sets * layers() * book.elements());
    for (size_t set = 0; set < sets; set++)
        for (size_t offset = 0; offset < d_setting_layers.size(); offset++) {
            book.setting_layers.push_back(set * layers() + d_setting_layers[offset]);
            book.setting_factors.push_back(d_setting_factors[offset]);
        }
}

void focusing::aim(const cfloat* paths, cfloat axis, codebook& book, size_t set) const
{
    const size_t count = book.elements();
    cfloat* layer = &book.layers[set * layers() * count];
    for (const cfloat offset : d_layer_offsets) {
        if (d_states.empty())
            simd::cophase(paths, count, axis * offset, layer);
        else
            simd::best_states(paths, count, axis * offset, d_states, layer);
        layer += count;
    }
}

std::vector<cfloat> distinct_states(const surface& surface)
{
    std::vector<cfloat> distinct;
    for (const cfloat state : surface.states())
        if (std::find(distinct.begin(), distinct.end(), state) == distinct.end())
            distinct.push_back(state);
    return distinct;
}

std::vector<cfloat> psk_states(const surface& surface, size_t bits, const char* parameter)
{
    const auto states = distinct_states(surface);
    const auto points = psk_points(bits);
    if (states.empty())
        return {points.begin(), points.end()};
    if (states.size() < points.size())
        refuse("a surface with ", states.size(),
               states.size() < surface.states().size() ? " different" : "", " states cannot make ",
               points.size(), "-PSK: choose a smaller `", parameter, '`');

    const cfloat centre = mean_state(states);
    std::vector<cfloat> unused = states, chosen;
    for (const cdouble point : points) {
        const cfloat wanted = cfloat(point) * phase_of(states[0] - centre);
        const auto nearest =
            std::min_element(unused.begin(), unused.end(), [&](cfloat a, cfloat b) {
                return std::norm(phase_of(a - centre) - wanted) <
                       std::norm(phase_of(b - centre) - wanted);
            });
        chosen.push_back(*nearest);
        unused.erase(nearest);
    }
    return chosen;
}

} // namespace gr::ris
