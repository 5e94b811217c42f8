// Prepares the channel tables of alamouti_decoder, once per frame. alamouti_search.cc does the work
// per codeword.
#include "simd/alamouti.h"

#include <hwy/base.h>

#include <algorithm>

namespace gr::ris::simd {
namespace {

alamouti_decoder::layout lay_out(const std::vector<alamouti_decoder::choice>& choices, size_t rows,
                                 size_t receivers, const std::vector<cdouble>& points, bool square)
{
    const bool coupled = std::any_of(choices.begin(), choices.end(), [](const auto& choice) {
        return choice.first[0] != choice.first[1] || choice.second[0] != choice.second[1];
    });
    const size_t hard_rows = 4 * receivers + 8 * rows;
    return {choices,
            rows,
            receivers,
            points,
            square,
            hwy::FloorLog2(choices.size()),
            hwy::FloorLog2(points.size()),
            coupled,
            !coupled && choices.size() == rows * rows,
            scratch<float>(hard_rows),
            scratch<double>(hard_rows + choices.size() + 2 * points.size())};
}

} // namespace

alamouti_decoder::alamouti_decoder(const std::vector<choice>& choices, size_t rows,
                                   size_t receivers, const std::vector<cdouble>& points,
                                   bool square)
    : d_layout(lay_out(choices, rows, receivers, points, square))
{
    d_layout.energies.resize(2 * rows);
    d_layout.double_precision.gains.resize(2 * rows * receivers);
    d_layout.double_precision.grams.resize(choices.size());
    d_layout.single_precision.grams.resize(choices.size());
}

void alamouti_decoder::set_gains(const cfloat* gains, double amplitude)
{
    auto& code = d_layout;
    auto& scaled = code.double_precision.gains;
    code.scale = unit_scale(gains, scaled.size());
    for (size_t i = 0; i < scaled.size(); i++)
        scaled[i] = cdouble(gains[i]) * (amplitude * code.scale);
    code.single_precision.gains.assign(scaled.begin(), scaled.end());

    const auto inner = [&](size_t a, size_t b) {
        cdouble sum = 0;
        for (size_t r = 0; r < code.receivers; r++)
            sum += std::conj(scaled[a * code.receivers + r]) * scaled[b * code.receivers + r];
        return sum;
    };
    for (size_t row = 0; row < code.energies.size(); row++)
        code.energies[row] = inner(row, row).real();
    code.largest_energy = 4 * *std::max_element(code.energies.begin(), code.energies.end());

    for (size_t c = 0; c < code.choices.size(); c++) {
        const auto [first, second] = code.choices[c];
        const size_t second1 = code.rows + second[0], second2 = code.rows + second[1];
        const cdouble cross =
            code.coupled ? inner(first[0], second1) - inner(first[1], second2) : 0;
        auto& gram = code.double_precision.grams[c];
        gram = {code.energies[first[0]] + code.energies[second2],
                code.energies[second1] + code.energies[first[1]], cross.real(), cross.imag()};
        std::copy(gram.begin(), gram.end(), code.single_precision.grams[c].begin());
    }
}

} // namespace gr::ris::simd
