#include "schemes/coincidence.h"

#include "channel/propagation.h"
#include "schemes/transceiver.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

/// An upper bound on a point's float32 rounding error, relative to the gains that are summed to
/// compute the point.
constexpr double relative_rounding = 1e-6;
constexpr size_t max_listed_bits = 16, max_watch_effort = 1 << 21;

/// Returns every label. If there are too many, it returns only the labels in which either the index
/// bits or the remaining bits are all zero.
std::vector<uint32_t> labels_to_compare(const symbol_format& format)
{
    const size_t low_bits =
        format.bits > max_listed_bits ? format.bits - format.index_bits : format.bits;
    std::vector<uint32_t> labels(size_t(1) << low_bits);
    std::iota(labels.begin(), labels.end(), 0);
    for (uint32_t index = 1; index < 1u << (format.bits - low_bits); index++)
        labels.push_back(index << low_bits);
    return labels;
}

double root_sum_square(const std::vector<cfloat>& values)
{
    double sum = 0;
    for (const cdouble value : values)
        sum += std::norm(value);
    return std::sqrt(sum);
}

double largest_magnitude(const std::vector<cfloat>& values)
{
    double largest = 0;
    for (const cdouble value : values)
        largest = std::max(largest, std::norm(value));
    return std::sqrt(largest);
}

/// The result of a search for near-duplicate points. `count` is the number of points within the
/// search radius of an earlier point. `one` and `other` are the labels of the first such pair.
struct repeats {
    size_t count = 0;
    uint32_t one = 0, other = 0;
};

/// The noiseless received point of each symbol. A point has one value per slot and receiver.
class received_constellation
{
public:
    received_constellation(const scheme& scheme, const codebook& book, const channel_state& channel)
        : d_labels(labels_to_compare(scheme.format())), d_slots(scheme.format().slots),
          d_receivers(scheme.shape().receivers), d_values(size() * d_slots * d_receivers)
    {
        const size_t slots = size() * d_slots, transmitters = scheme.shape().transmitters;
        std::vector<cfloat> carriers(transmitters * slots);
        std::vector<uint32_t> patterns(slots);
        scheme.make_transmitter()->map(book, d_labels.data(), size(),
                                       {carriers.data(), transmitters, slots}, patterns.data());
        // A channel state built from a user's array does not record whether the link has RF
        // mirrors, so that flag is copied from the scheme.
        channel_state state = channel;
        state.shape.mirrors = scheme.shape().mirrors;
        propagation air(state.shape);
        air.set_state(state);
        air.load(book);
        for (size_t slot = 0; slot < slots; slot++)
            for (size_t r = 0; r < d_receivers; r++)
                for (size_t t = 0; t < transmitters; t++)
                    d_values[slot * d_receivers + r] +=
                        air.taps()[(r * transmitters + t) * book.patterns() + patterns[slot]] *
                        carriers[t * slots + slot];

        const double via_surface = largest_magnitude(carriers) * root_sum_square(channel.cascade);
        d_rounding = relative_rounding * (largest_magnitude(d_values) + via_surface);
        d_is_faded_out = via_surface <= 100 * d_rounding;
        sort_by_projection();
    }

    size_t size() const { return d_labels.size(); }
    /// Returns the distance by which rounding may separate two points that are the same.
    double rounding() const { return d_rounding; }
    /// Returns whether the signal that arrives via the surface is negligible.
    bool is_faded_out() const { return d_is_faded_out; }

    /// Returns the largest distance of a point from the first one.
    double extent() const
    {
        double largest = 0;
        for (size_t point = 1; point < size(); point++)
            largest = std::max(largest, distance(0, point));
        return largest;
    }

    repeats repeats_within(double radius) const
    {
        repeats found;
        std::vector<projected> distinct;
        for (const auto& next : d_sorted) {
            auto near = distinct.rbegin();
            const auto is_in_reach = [&] {
                return near != distinct.rend() && next.first - near->first <= radius;
            };
            while (is_in_reach() && distance(near->second, next.second) > radius)
                near++;
            if (!is_in_reach())
                distinct.push_back(next);
            else if (found.count++ == 0)
                std::tie(found.one, found.other) =
                    std::minmax(d_labels[near->second], d_labels[next.second]);
        }
        return found;
    }

private:
    using projected = std::pair<double, size_t>; ///< A point's projection, and its number.

    size_t dimensions() const { return d_slots * d_receivers; }

    double distance(size_t one, size_t other) const
    {
        double squared = 0;
        for (size_t d = 0; d < dimensions(); d++)
            squared += std::norm(cdouble(d_values[one * dimensions() + d]) -
                                 cdouble(d_values[other * dimensions() + d]));
        return std::sqrt(squared);
    }

    /// Sorts the points by their projection on one direction, so that nearby points are also near
    /// each other in the list. The direction is arbitrary, so that it is not aligned with the axes
    /// of any constellation.
    void sort_by_projection()
    {
        for (size_t point = 0; point < size(); point++)
            d_sorted.emplace_back(0, point);
        for (size_t d = 0; d < dimensions(); d++) {
            const cdouble weight = std::polar(1 / std::sqrt(dimensions()), (d + 1.0) * (d + 1.0));
            for (auto& [projection, point] : d_sorted)
                projection += (cdouble(d_values[point * dimensions() + d]) * weight).real();
        }
        // A custom channel may overflow float32, and NaN cannot be sorted.
        const auto is_broken = [](const projected& each) { return !std::isfinite(each.first); };
        if (std::any_of(d_sorted.begin(), d_sorted.end(), is_broken))
            d_sorted.clear();
        std::sort(d_sorted.begin(), d_sorted.end());
    }

    std::vector<uint32_t> d_labels;
    size_t d_slots, d_receivers;
    std::vector<cfloat> d_values; ///< Indexed as [point][slot][receiver].
    std::vector<projected> d_sorted;
    double d_rounding;
    bool d_is_faded_out;
};

std::string warning_for(const scheme& scheme, const channel_state& channel,
                        const received_constellation& points, const repeats& found)
{
    std::ostringstream text;
    text << "the points of " << scheme.name() << " cannot be told apart: symbols " << found.one
         << " and " << found.other << " arrive as the same point";
    if (found.count > 1)
        text << ", and " << found.count - 1 << " more "
             << (found.count == 2 ? "symbol shares" : "symbols share") << " a point too";
    text << ". Errors remain at any SNR. ";
    if (points.is_faded_out())
        text << "Next to nothing arrives by way of the surface, so check the channel";
    else
        text << scheme.make_transmitter()->advice(channel);
    return text.str();
}

} // namespace

std::optional<std::string> coincidence_warning(const scheme& scheme, const codebook& book,
                                               const channel_state& channel, double resolution)
{
    const received_constellation points(scheme, book, channel);
    const auto found = points.repeats_within(std::max(points.rounding(), resolution));
    if (found.count == 0)
        return std::nullopt;
    return warning_for(scheme, channel, points, found);
}

bool coincidence_watch::has_stopped() const
{
    return d_has_warned || d_effort >= max_watch_effort;
}

std::optional<std::string> coincidence_watch::look(const scheme& scheme, const codebook& book,
                                                   const channel_state& channel, bool fades)
{
    if (has_stopped())
        return std::nullopt;
    const received_constellation points(scheme, book, channel);
    d_effort += points.size() + (book.settings.size() + channel.cascade.size()) / 16;
    if (fades && points.is_faded_out())
        return std::nullopt;
    const auto found = points.repeats_within(points.rounding());
    if (fades) {
        // Estimate how many points coincide purely by chance. Two points count as close if their
        // distance is at most a quarter of the spacing that all points would have if spread evenly
        // on a line. Random distances up to `close` are taken as uniformly distributed, so a
        // fraction rounding / close of the close points is expected to coincide.
        const double close =
            std::max(points.extent() / (4 * points.size()), 10 * points.rounding());
        const size_t merely_close =
            std::max(points.repeats_within(close).count, found.count) - found.count;
        d_expected_by_chance += merely_close * points.rounding() / close;
    }
    d_coinciding += found.count;
    if (found.count == 0 || d_coinciding < 1000 * d_expected_by_chance)
        return std::nullopt;
    d_has_warned = true;
    return warning_for(scheme, channel, points, found);
}

} // namespace gr::ris
