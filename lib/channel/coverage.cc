#include "channel/coverage.h"

#include "channel/element_response.h"
#include "channel/state.h"
#include "checks.h"

#include <future>
#include <thread>

namespace gr::ris {
namespace {

cdouble vertical_gain(const radiator& one, const radiator& other, double wavelength)
{
    const los_path line(one, other, wavelength);
    return line.gain * line.coupling(0, 0);
}

/// The field that a surface with a fixed pattern, and the sources themselves, radiate.
class radiated_field
{
public:
    radiated_field(const placed_surface& placed, const geometric_options& options,
                   const std::vector<cfloat>& coefficients)
        : d_placed(placed), d_options(options), d_sources(placed.antennas("source", options.source))
    {
        for (size_t n = 0; n < coefficients.size(); n++) {
            if (coefficients[n] == 0.f)
                continue;
            d_elements.push_back(placed.element(n));
            for (const radiator& source : d_sources)
                d_reflected.push_back(
                    cdouble(coefficients[n]) *
                    vertical_gain(source, d_elements.back(), placed.wavelength()));
        }
    }

    /// Adds the gain from each source to `gains`. It throws if the place is too close to something.
    void add_gains(const position& place, cdouble* gains) const
    {
        const radiator receiver = d_placed.antenna("receiver", d_options.receiver, place);
        const size_t sources = d_sources.size();
        for (size_t t = 0; t < sources && d_options.direct_gain_db; t++)
            gains[t] += std::pow(10, *d_options.direct_gain_db / 20) *
                        vertical_gain(receiver, d_sources[t], d_placed.wavelength());
        for (size_t n = 0; n < d_elements.size(); n++) {
            const cdouble gain = vertical_gain(receiver, d_elements[n], d_placed.wavelength());
            for (size_t t = 0; t < sources; t++)
                gains[t] += gain * d_reflected[n * sources + t];
        }
    }

private:
    const placed_surface& d_placed;
    const geometric_options& d_options;
    std::vector<radiator> d_sources;
    std::vector<radiator> d_elements; ///< The elements that reflect anything.
    std::vector<cdouble> d_reflected; ///< The wave that leaves each, indexed as [element][source].
};

} // namespace

std::vector<cdouble> line_of_sight_gains(const surface& surface, const geometric_options& options,
                                         std::vector<cfloat> coefficients,
                                         const std::vector<position>& places, double offset_hz)
{
    check_pattern(coefficients, surface.elements());
    for (const position& place : places)
        for (const double metres : place)
            checked_number("positions", metres, -1e9, 1e9);
    coefficients = coefficients_at(surface, std::move(coefficients), offset_hz);
    const placed_surface placed(surface, options, offset_hz);
    const radiated_field field(placed, options, coefficients);

    const size_t sources = options.source.positions.size(),
                 threads = std::max(1u, std::thread::hardware_concurrency());
    std::vector<cdouble> gains(places.size() * sources);
    const auto compute = [&](size_t first, size_t end) {
        for (size_t i = first; i < end; i++)
            try {
                field.add_gains(places[i], &gains[i * sources]);
            } catch (const std::invalid_argument&) {
                std::fill_n(&gains[i * sources], sources, NAN);
            }
    };
    std::vector<std::future<void>> tasks;
    const size_t share = std::max<size_t>(places.size() / threads + 1, 16);
    for (size_t first = 0; first < places.size(); first += share)
        tasks.push_back(
            std::async(std::launch::async, compute, first, std::min(first + share, places.size())));
    for (auto& task : tasks)
        task.get();
    return gains;
}

} // namespace gr::ris
