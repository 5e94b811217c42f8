#include "channel/codebook.h"

#include "checks.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

void check_rows(const char* name, size_t size, size_t row_size)
{
    if (size == 0 || row_size == 0 || size % row_size != 0)
        refuse("the codebook's '", name, "' must be whole rows of ", row_size, " values, but has ",
               size);
}

template <class Index>
void check_indices(const char* name, const std::vector<Index>& indices, size_t count)
{
    Index largest = 0;
    for (const Index index : indices)
        largest = std::max(largest, index);
    if (largest >= count)
        refuse("the codebook's '", name, "' must be below ", count, ", but holds ", largest);
}

template <class Value>
void sum_by_group(const codebook& book, cdouble* sums, Value value)
{
    const size_t count = book.elements();
    std::fill_n(sums, book.groups, 0);
    for (size_t n = 0; n < count;) {
        const size_t group = book.element_groups[n];
        cdouble run = 0;
        for (; n < count && book.element_groups[n] == group; n++)
            run += cdouble(value(n));
        sums[group] += run;
    }
}

} // namespace

void check_table_size(size_t rows, size_t elements)
{
    if (rows * elements > limits::table_entries)
        refuse("a table of coefficients may have ", limits::table_entries,
               " entries, but this needs ", rows, " for each of ", elements, " `elements`");
}

codebook codebook_of_patterns(std::vector<cfloat> coefficients, size_t elements)
{
    const size_t patterns = coefficients.size() / elements;
    codebook book;
    book.element_groups.assign(elements, 0);
    book.layers = std::move(coefficients);
    book.setting_layers.resize(patterns);
    std::iota(book.setting_layers.begin(), book.setting_layers.end(), 0);
    book.setting_factors.assign(patterns, 1);
    book.settings.assign(book.setting_layers.begin(), book.setting_layers.end());
    return book;
}

cfloat codebook::coefficient(size_t pattern, size_t element) const
{
    const size_t setting = settings[pattern * groups + element_groups[element]];
    return setting_factors[setting] * layers[setting_layers[setting] * elements() + element];
}

void codebook::probe_every_path(size_t transmitters)
{
    probe_patterns.resize(patterns() * transmitters);
    probe_carriers.assign(probes() * transmitters, 0);
    for (size_t probe = 0; probe < probes(); probe++) {
        probe_patterns[probe] = probe / transmitters;
        probe_carriers[probe * transmitters + probe % transmitters] = 1;
    }
}

void codebook::sum_groups(const cfloat* cascade, cdouble* sums) const
{
    sum_by_group(*this, sums, [=](size_t n) { return cascade[n]; });
}

void codebook::sum_groups(const cfloat* cascade, size_t layer, cdouble* sums) const
{
    const cfloat* coefficients = &layers[layer * elements()];
    sum_by_group(*this, sums, [=](size_t n) { return cascade[n] * coefficients[n]; });
}

void codebook::check() const
{
    check_rows("settings", settings.size(), groups);
    check_rows("probe_patterns", probes(), 1);
    check_rows("probe_carriers", probe_carriers.size(), probes());
    checked_count("patterns", patterns(), 1, limits::patterns);
    checked_count("groups", groups, 1, limits::patterns);
    checked_count("probes", probes(), 1, limits::probes);
    check_indices("probe_patterns", probe_patterns, patterns());
    if (for_mirrors()) {
        if (groups != transmitters())
            refuse("a codebook for mirrors needs a group for each of its ", transmitters(),
                   " transmitters, but has ", groups);
        return;
    }

    check_rows("layers", layers.size(), elements());
    check_rows("setting_layers", setting_layers.size(), 1);
    if (setting_factors.size() != setting_layers.size())
        refuse("the codebook has ", setting_layers.size(), " 'setting_layers', but ",
               setting_factors.size(), " 'setting_factors'");
    checked_count("groups", groups, 1, elements());
    check_indices("element_groups", element_groups, groups);
    check_indices("setting_layers", setting_layers, layer_count());
    check_indices("settings", settings, setting_layers.size());
}

void codebook::check_fits(const link_shape& channel) const
{
    const size_t count = for_mirrors() ? channel.elements : elements();
    check_same_shape({transmitters(), channel.receivers, count, for_mirrors()}, channel,
                     "codebook");
    if (for_mirrors())
        check_indices("settings", settings, channel.elements);
}

} // namespace gr::ris
