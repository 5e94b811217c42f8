#include "link/sounding.h"

namespace gr::ris {
namespace {

/// Splits each measured sum into one gain per transmit antenna, using the minimum-norm solution. An
/// external carrier is sent from all antennas at once, so a sounding measures only the sum of their
/// gains, weighted by `carrier`. `sums` is indexed as [receiver][item], and the result as
/// [receiver][transmitter][item].
std::vector<cfloat> shared_among_antennas(const std::vector<cfloat>& sums, size_t items,
                                          const std::vector<cfloat>& carrier)
{
    const auto power = float(energy_of(carrier.data(), carrier.size()));
    std::vector<cfloat> gains;
    for (size_t first = 0; first < sums.size(); first += items)
        for (const cfloat own : carrier)
            for (size_t item = 0; item < items; item++)
                gains.push_back(sums[first + item] * std::conj(own) / power);
    return gains;
}

} // namespace

codebook sounding_codebook(const burst_plan& plan, const header& header,
                           const std::vector<cfloat>& beacon)
{
    constexpr uint16_t held = 2;
    const size_t patterns = 2 * plan.sounding_order(header.groups);
    codebook book;
    book.groups = plan.groups;
    book.element_groups = plan.element_groups;
    book.layers.assign(beacon.size(), 1);
    book.layers.insert(book.layers.end(), beacon.begin(), beacon.end());
    book.setting_layers = {0, 0, 1};
    book.setting_factors = {plan.states[0], plan.states[1], 1};
    book.settings.assign((patterns + 1) * plan.groups, held);
    for (size_t pattern = 0; pattern < patterns; pattern++)
        for (size_t group = 0; group < header.groups; group++)
            book.settings[pattern * plan.groups + header.first_group + group] =
                sounding_bit(pattern, group);
    return book;
}

channel_estimate estimate_channel(const burst_plan& plan, const header& header,
                                  const burst_content& content)
{
    const size_t order = plan.sounding_order(header.groups), repeats = size_t(1)
                                                                       << header.repeat_bits;
    const size_t transmitters = plan.sounding_turns();
    const double slots = 2 * order * repeats;
    // An element's coefficient is the mean of the two states, plus or minus half their difference.
    const cdouble mean_state = (plan.states[0] + plan.states[1]) / 2.f,
                  half_difference = (plan.states[0] - plan.states[1]) / 2.f;

    channel_estimate channel;
    std::vector<cdouble> rows(order);
    for (size_t r = 0; r < plan.shape.receivers; r++)
        for (size_t t = 0; t < transmitters; t++) {
            cdouble static_path = plan.is_external ? content.carrier[r] : 0;
            std::fill(rows.begin(), rows.end(), 0);
            for (size_t repeat = 0; repeat < repeats; repeat++) {
                const cfloat* means =
                    &content.means[r * content.slots + (repeat * transmitters + t) * 2 * order];
                for (size_t row = 0; row < order; row++) {
                    rows[row] += means[2 * row] - means[2 * row + 1];
                    static_path += cdouble(means[2 * row] + means[2 * row + 1]) / slots;
                }
            }
            // A fast Walsh-Hadamard transform separates the groups.
            for (size_t half = 1; half < order; half *= 2)
                for (size_t i = 0; i < order; i++)
                    if (i & half)
                        rows[i] = std::exchange(rows[i - half], rows[i - half] + rows[i]) - rows[i];
            for (size_t group = 0; group < header.groups; group++) {
                channel.cascade.emplace_back(rows[group] / (slots * half_difference));
                static_path -= mean_state * cdouble(channel.cascade.back());
            }
            channel.direct.emplace_back(static_path);
        }
    double noise_gain = 1;
    if (plan.is_external) {
        noise_gain /= plan.shape.transmitters *
                      energy_of(plan.steady_carrier.data(), plan.shape.transmitters);
        channel.cascade =
            shared_among_antennas(channel.cascade, header.groups, plan.steady_carrier);
        channel.direct = shared_among_antennas(channel.direct, 1, plan.steady_carrier);
    }
    channel.sounding = {header.number,
                        header.first_group,
                        repeats,
                        content.noise_power * noise_gain / (slots * std::norm(half_difference)),
                        {}};
    return channel;
}

} // namespace gr::ris
