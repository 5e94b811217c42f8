#include "channel/response.h"

namespace gr::ris {

void pattern_response(const channel_state& channel, const cfloat* coefficients, size_t count,
                      cdouble* gains)
{
    if (channel.network)
        return pattern_response(channel, outgoing_waves(channel, coefficients, count), gains);
    const size_t elements = channel.shape.elements;
    for (size_t path = 0; path < channel.direct.size(); path++)
        gains[path] = cdouble(channel.direct[path]) +
                      simd::dot(&channel.cascade[path * elements], coefficients, elements);
}

void pattern_response(const channel_state& channel, const outgoing_waves& waves, cdouble* gains)
{
    const size_t transmitters = channel.shape.transmitters;
    std::vector<cfloat> via(channel.shape.elements);
    for (size_t path = 0; path < channel.direct.size(); path++) {
        waves.write_paths(channel, path / transmitters, path % transmitters, via.data());
        gains[path] = channel.direct[path];
        for (const cfloat each : via)
            gains[path] += each;
    }
}

void codebook_response::load(const channel_state& channel,
                             const std::vector<std::vector<cfloat>>& patterns)
{
    std::vector<cdouble> own(channel.direct.size());
    d_gains.resize(own.size() * patterns.size());
    for (size_t k = 0; k < patterns.size(); k++) {
        pattern_response(channel, patterns[k].data(), patterns[k].size(), own.data());
        for (size_t path = 0; path < own.size(); path++)
            d_gains[path * patterns.size() + k] = cfloat(own[path]);
    }
}

void codebook_response::load(const channel_state& channel, const codebook& book)
{
    book.check_fits(channel.shape);
    d_gains.resize(channel.direct.size() * book.patterns());
    if (book.for_mirrors())
        look_up_paths(channel, book);
    else
        sum_paths(channel, book);
}

void codebook_response::look_up_paths(const channel_state& channel, const codebook& book)
{
    const size_t transmitters = book.groups, patterns = book.patterns();
    for (size_t path = 0; path < channel.direct.size(); path++) {
        const cfloat* gains = &channel.cascade[path * channel.shape.elements];
        const uint16_t* states = &book.settings[path % transmitters];
        cfloat* responses = &d_gains[path * patterns];
        for (size_t pattern = 0; pattern < patterns; pattern++)
            copy_sample(gains[states[pattern * transmitters]], responses[pattern]);
    }
}

void codebook_response::sum_paths(const channel_state& channel, const codebook& book)
{
    const size_t groups = book.groups, layers = book.layer_count(), patterns = book.patterns();
    d_group_sums.resize(layers * groups);
    for (size_t path = 0; path < channel.direct.size(); path++) {
        for (size_t layer = 0; layer < layers; layer++)
            book.sum_groups(&channel.cascade[path * book.elements()], layer,
                            &d_group_sums[layer * groups]);
        for (size_t pattern = 0; pattern < patterns; pattern++) {
            cdouble sum = channel.direct[path];
            for (size_t group = 0; group < groups; group++) {
                const size_t setting = book.settings[pattern * groups + group];
                sum += cdouble(book.setting_factors[setting]) *
                       d_group_sums[book.setting_layers[setting] * groups + group];
            }
            d_gains[path * patterns + pattern] = cfloat(sum);
        }
    }
}

} // namespace gr::ris
