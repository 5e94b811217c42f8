#include "channel/channel_filter.h"

#include "channel/element_response.h"
#include "channel/network.h"
#include "checks.h"

namespace gr::ris {
namespace {

/// A path counts as frequency-flat if its gain changes by less than this fraction (-50 dB) within
/// the passband.
constexpr double negligible = 3e-3;

size_t checked_taps(const ray_delays& delays, const sampling& band, size_t pulse_length)
{
    const double seconds = delays.latest() - delays.earliest(),
                 taps = std::floor(seconds * band.rate) + pulse_length;
    if (taps > limits::taps)
        refuse("the channel's paths arrive over ", seconds, " seconds, which takes ", taps,
               " taps at ", band.rate, " samples per second, but the limit is ", limits::taps);
    return taps;
}

bool has_selective_states(const surface& surface, const sampling& band)
{
    for (int eighth = -8; eighth <= 8 && surface.response(); eighth++)
        for (size_t state = 0; state < surface.states().size(); state++)
            if (std::abs(state_change(surface, state, band.edge_hz() * eighth / 8) - 1.) >
                negligible)
                return true;
    return false;
}

} // namespace

sampling::sampling(double rate, double passband)
    : rate(rate), passband(checked_number("passband", passband, 0.1, 0.99))
{
    if (!(rate > 0 && rate < HUGE_VAL))
        refuse("`sample_rate` must be a positive number of samples per second, but is ", rate);
}

void check_band(const std::optional<surface>& surface, const sampling& band)
{
    if (surface && surface->response())
        for (const double offset_hz : {-band.edge_hz(), band.edge_hz()})
            check_offset(*surface, offset_hz);
}

bool channel_filter::is_needed(const channel_model& channel, const std::optional<surface>& surface,
                               const sampling& band)
{
    const auto delays = channel.delays();
    checked_taps(delays, band, pulse::length_for(band.passband));
    double change = 2 * M_PI * band.edge_hz() * (delays.latest() - delays.earliest());
    if (delays.direct_is_free_space) {
        const double carrier = *channel.its_surface()->frequency();
        if (band.rate > carrier)
            refuse("`sample_rate` may be at most the carrier frequency, ", carrier, ", but is ",
                   band.rate);
        change += band.edge_hz() / carrier;
    }
    return change > negligible || (surface && has_selective_states(*surface, band));
}

channel_filter::channel_filter(const channel_model& channel, const std::optional<surface>& surface,
                               const sampling& band)
    : d_rays(channel), d_rate(band.rate), d_earliest(d_rays.delays().earliest()),

      d_direct_pulse(band.passband), d_state_pulses{d_direct_pulse},
      d_coefficients(channel.shape().elements), d_states(channel.shape().elements)
{
    if (d_rays.delays().direct_is_free_space)
        d_direct_pulse = {band.passband,
                          [&](double cycles) { return d_rays.direct_change(cycles * d_rate); }};
    if (surface && has_selective_states(*surface, band)) {
        d_measured = surface;
        d_state_pulses.clear();
        for (size_t state = 0; state < surface->states().size(); state++)
            d_state_pulses.emplace_back(band.passband, [&](double cycles) {
                return state_change(*surface, state, cycles * d_rate);
            });
    }
    size_t longest = d_direct_pulse.length();
    for (const pulse& each : d_state_pulses)
        longest = std::max(longest, each.length());
    d_taps = checked_taps(d_rays.delays(), band, longest);
}

void channel_filter::draw(const channel_model& channel, uint64_t frame, channel_state& state)
{
    d_rays.draw(channel, frame);
    d_rays.sum_at(0, state);
    d_stuck = stuck_elements(channel.surfaces());
}

void channel_filter::make_room(size_t patterns, std::vector<cfloat>& filters) const
{
    const size_t paths = d_rays.rays()[0].direct.size();
    if (paths * d_taps * patterns > limits::table_entries)
        refuse("pairs of antennas x taps x patterns may be at most ", limits::table_entries,
               ", but is ", paths, " x ", d_taps, " x ", patterns);
    filters.resize(paths * d_taps * patterns);
}

void channel_filter::load(const codebook& book, std::vector<cfloat>& filters)
{
    make_room(book.patterns(), filters);
    for (size_t pattern = 0; pattern < book.patterns(); pattern++) {
        if (!book.for_mirrors())
            hold(book, pattern);
        for (size_t path = 0; path < d_rays.rays()[0].direct.size(); path++) {
            if (book.for_mirrors()) { // Each antenna's state selects one of its gains.
                std::fill(d_coefficients.begin(), d_coefficients.end(), 0);
                d_coefficients[book.settings[pattern * book.groups + path % book.groups]] = 1;
            }
            write_filter(d_rays.rays(), path, pattern, book.patterns(), filters);
        }
    }
}

void channel_filter::load(const std::vector<std::vector<cfloat>>& patterns,
                          std::vector<cfloat>& filters)
{
    make_room(patterns.size(), filters);
    auto rays = d_rays.rays(); // Each pattern is applied to the cascades of this copy.
    const auto [transmitters, receivers, elements, mirrors] = rays[0].shape;
    std::fill(d_coefficients.begin(), d_coefficients.end(), 1);
    for (size_t k = 0; k < patterns.size(); k++) {
        for (size_t n = 0; d_measured && n < elements; n++)
            d_states[n] = nearest_state(d_measured->states(), patterns[k][n]);
        std::optional<outgoing_waves> waves;
        for (channel_state& ray : rays) {
            if (!waves || ray.incident_has_rays)
                waves.emplace(ray, patterns[k].data(), patterns[k].size());
            for (size_t path = 0; path < ray.direct.size(); path++)
                waves->write_paths(ray, path / transmitters, path % transmitters,
                                   &ray.cascade[path * elements]);
        }
        for (size_t path = 0; path < transmitters * receivers; path++)
            write_filter(rays, path, k, patterns.size(), filters);
    }
}

void channel_filter::write_filter(const std::vector<channel_state>& rays, size_t path,
                                  size_t pattern, size_t patterns,
                                  std::vector<cfloat>& filters) const
{
    const auto& delays = d_rays.delays();
    std::vector<cfloat> taps(d_taps + 1); // Rounding may move the latest path by one tap.
    const double flight = delays.direct_flight.empty() ? 0 : delays.direct_flight[path];
    for (size_t ray = 0; ray < rays.size(); ray++) {
        d_direct_pulse.add(rays[ray].direct[path], in_samples(flight + delays.direct_excess[ray]),
                           taps.data());
        add_cascade(rays[ray], delays.cascade_excess[ray], path, taps.data());
    }
    for (size_t tap = 0; tap < d_taps; tap++)
        filters[(path * d_taps + tap) * patterns + pattern] = taps[tap];
}

void channel_filter::hold(const codebook& book, size_t pattern)
{
    for (size_t n = 0; n < d_coefficients.size(); n++)
        d_coefficients[n] = book.coefficient(pattern, n);
    for (const auto& [n, coefficient] : d_stuck)
        d_coefficients[n] = coefficient;
    for (size_t n = 0; d_measured && n < d_coefficients.size(); n++)
        d_states[n] = nearest_state(d_measured->states(), d_coefficients[n]);
}

/// Adds one ray's paths via all elements to `taps`. Paths that have the same delay and the same
/// pulse are summed first.
void channel_filter::add_cascade(const channel_state& ray, double excess, size_t path,
                                 cfloat* taps) const
{
    const size_t elements = d_coefficients.size();
    const cfloat* gains = &ray.cascade[path * elements];
    if (const auto& delays = d_rays.delays(); delays.elements > 0) {
        for (size_t n = 0; n < elements; n++)
            d_state_pulses[d_states[n]].add(gains[n] * d_coefficients[n],
                                            in_samples(delays.cascade_flight(path, n) + excess),
                                            taps);
        return;
    }
    std::vector<cdouble> sums(d_state_pulses.size());
    if (d_measured)
        for (size_t n = 0; n < elements; n++)
            sums[d_states[n]] += gains[n] * d_coefficients[n];
    else
        sums[0] = simd::dot(gains, d_coefficients.data(), elements);
    for (size_t state = 0; state < sums.size(); state++)
        d_state_pulses[state].add(cfloat(sums[state]), in_samples(excess), taps);
}

} // namespace gr::ris
