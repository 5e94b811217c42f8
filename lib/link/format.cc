#include "link/format.h"

#include "channel/grouping.h"
#include "link/coding.h"
#include "link/external_patterns.h"
#include "schemes/transceiver.h"
#include "sync/layout.h"

namespace gr::ris {

packet_format::packet_format(ris::scheme::sptr scheme, const packet_options& options)
    : d_scheme(checked_object("scheme", scheme)), d_options(options)
{
    checked_count("samples_per_symbol", options.samples_per_symbol, 2, limits::samples_per_slot);
    checked_number("guard", options.guard, 0, 0.75);
    checked_number("symbol_rate", options.symbol_rate, 1e-3, 1e12);
    if (scheme->make_receiver()->takes_whole_frames())
        refuse("the packet link tracks the channel within a burst, so it cannot use a detector of "
               "your own, which takes a whole frame");
    if (options.envelope) {
        if (options.sounding_groups)
            refuse("`sounding_groups` has no use with `envelope`, since magnitudes alone cannot "
                   "sound a channel");
    } else if (const auto& surface = scheme->its_surface()) {
        const int64_t group_limit =
            std::min(surface->elements(), burst_plan::max_groups / surface->polarizations());
        d_options.sounding_groups = checked_count(
            "sounding_groups",
            options.sounding_groups.value_or(std::min<int64_t>(group_limit, 256)), 1, group_limit);
    } else if (options.sounding_groups) {
        refuse("`sounding_groups` is for a surface, but ", scheme->name(), " has none");
    }

    const bool is_external = checked_choice("carrier", options.carrier, {"own", "external"});
    if (options.envelope && !is_external)
        refuse("`envelope` needs an external `carrier`");
    if (options.envelope && (scheme->name() != "qam" || scheme->format().bits != 1))
        refuse("`envelope` sends one bit a slot, so the scheme must be qam with `bits` of 1");
    if (is_external)
        burst_plan{*this}; // This throws if the scheme modulates its carrier.
}

burst_plan::burst_plan(const packet_format& format)
    : modulation(format.scheme()), shape(modulation->shape()), symbol(modulation->format()),
      samples_per_slot(format.options().samples_per_symbol),
      is_external(format.options().carrier == "external"), is_envelope(format.options().envelope),
      tone_slots(samples_per_slot >= layout::long_slot && !is_external ? layout::tone : 0)
{
    if (is_external)
        steady_carrier = checked_steady_carrier(
            *modulation, modulation->make_transmitter()->design(flat_channel()));
    if (!modulation->make_receiver()->blind()) {
        probes = modulation->make_transmitter()->design(flat_channel()).probes();
        pilot_repeats = std::clamp<size_t>(256 / probes, 8, 32);
    }
    if (!fits({}))
        refuse("a packet would need ", pilot_slots(),
               " slots of pilots, which is more than a receiver holds");

    const auto& surface = modulation->its_surface();
    if (!surface || is_envelope)
        return;
    const size_t groups_per_polarization = *format.options().sounding_groups;
    for (size_t polarization = 0; polarization < surface->polarizations();
         polarization++, groups += groups_per_polarization)
        for (const uint32_t group : rectangular_groups(*surface, groups_per_polarization))
            element_groups.push_back(groups + group);
    group_sizes.resize(groups);
    for (const uint32_t group : element_groups)
        group_sizes[group]++;
    float widest = 0;
    for (const cfloat one : surface->states())
        for (const cfloat other : surface->states())
            if (std::abs(one - other) > widest) {
                widest = std::abs(one - other);
                states[0] = one;
                states[1] = other;
            }
}

channel_state burst_plan::flat_channel() const
{
    channel_state state(shape);
    std::fill(state.cascade.begin(), state.cascade.end(), 1);
    state.physical = true;
    return state;
}

size_t burst_plan::coded_bits(const header& header) const
{
    return payload_bits(header.bytes, header.kind == burst_kind::coded);
}

size_t burst_plan::symbols(const header& header) const
{
    return (coded_bits(header) + symbol.bits - 1) / symbol.bits;
}

size_t burst_plan::sounding_order(size_t groups)
{
    size_t order = 1;
    while (order < groups)
        order *= 2;
    return order;
}

size_t burst_plan::content_slots(const header& header) const
{
    if (header.kind == burst_kind::sounding)
        return 2 * sounding_order(header.groups) * sounding_turns() << header.repeat_bits;
    return first_data_slot() + symbols(header) * symbol.slots;
}

bool burst_plan::fits(const header& header) const
{
    constexpr size_t max_samples = 1 << 26, max_kept_per_slot = 64;
    if (header.kind == burst_kind::sounding
            ? header.groups == 0 || header.first_group + header.groups > groups
            : header.bytes > max_bytes)
        return false;
    return content_slots(header) * std::min(samples_per_slot, max_kept_per_slot) *
               shape.receivers <=
           max_samples;
}

size_t burst_plan::longest(burst_kind kind) const
{
    size_t bytes = max_bytes;
    while (bytes > 0 && !fits({kind, 0, bytes}))
        bytes--;
    return bytes;
}

} // namespace gr::ris
