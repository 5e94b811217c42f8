#include "bindings.h"
#include "given.h"

#include <gnuradio/ris/dpolsk.h>
#include <gnuradio/ris/kmeans.h>
#include <gnuradio/ris/qam.h>
#include <gnuradio/ris/qrm.h>
#include <gnuradio/ris/sm.h>
#include <gnuradio/ris/ssk.h>
#include <gnuradio/ris/stcm.h>

#include "link/link_receiver.h"
#include "link/link_transmitter.h"
#include "link/schedule.h"
#include "schemes/custom.h"
#include "sync/layout.h"

namespace gr::ris {
namespace {

/// Casts a scheme to the Python object of its public class, such as `qrm`. pybind11 cannot do this
/// itself, because the scheme's dynamic type is a private subclass.
template <class Kind, class... Others>
py::object as_public_class(const scheme::sptr& any)
{
    if (const auto own = std::dynamic_pointer_cast<Kind>(any))
        return py::cast(own);
    if constexpr (sizeof...(Others) > 0)
        return as_public_class<Others...>(any);
    return py::cast(any);
}

py::tuple arrays_of(const burst& burst)
{
    return py::make_tuple(
        *burst.book,
        new_array({burst.carriers.size() / burst.slots(), burst.slots()}, burst.carriers.data()),
        new_array({burst.slots()}, burst.patterns.data()));
}

/// Runs the link's receiver on NumPy arrays. It returns what the receiver block would publish:
/// packets with their metadata, and channel estimates.
class array_receiver
{
public:
    explicit array_receiver(const packet_format& format)
        : d_receivers(format.scheme()->shape().receivers),
          d_link(format,
                 {[this](const packet_report& report, const bytes& payload) {
                      d_packets.append(py::make_tuple(
                          to_pmt(report), py::bytes(reinterpret_cast<const char*>(payload.data()),
                                                    payload.size())));
                  },
                  [this](const channel_estimate& channel) { d_channels.append(to_pmt(channel)); },
                  [](const burst_symbols&) {}})
    {
    }

    py::tuple receive(const array<cfloat>& samples, bool last)
    {
        const size_t count = row_length("samples", samples, d_receivers);
        d_link.push({samples.data(), d_receivers, count}, count);
        if (last)
            d_link.finish();
        return py::make_tuple(std::exchange(d_packets, py::list()),
                              std::exchange(d_channels, py::list()));
    }

private:
    size_t d_receivers;
    py::list d_packets, d_channels;
    link_receiver d_link;
};

} // namespace

void bind_link(py::module_& module)
{
    const packet_options defaults;
    py::class_<packet_format>(module, "packet_format", R"(
The parameters that the transmitter and the receiver of a packet link must share.

samples_per_symbol: samples per slot. A symbol that spans two slots has twice as many.
guard: the fraction at the start of each slot that the receiver discards while the surface
    settles.
sounding_groups: the number of rectangular groups of elements, per polarization, whose cascades a
    sounding measures. The default is one group per element, up to 256.
symbol_rate: slots per second, even where a symbol spans two slots. It does not affect the
    samples. It sets the sample rate of radios and recordings (symbol_rate x
    samples_per_symbol), the rate at which a real surface is switched, and `slot_duration` in
    the `ris_burst` tag.
carrier: "own" if the transmitter modulates its carrier. With "external", the carrier is a steady
    tone from any source, and the surface alone modulates the whole burst. An external carrier works
    with qam, DPolSK and any custom scheme whose carrier is constant. It also works with QRM if the
    surface applies the PSK, or if there is no PSK.
envelope: if true, each slot carries one bit as either the strongest or the weakest pattern, and the
    receiver detects only the magnitude. Use it when slots are so long that the carrier's phase is
    lost between them. It needs an external carrier and `ris.qam(surface, bits=1)`.)")
        .def(py::init([](given<scheme> scheme, whole samples_per_symbol, double guard,
                         std::optional<whole> sounding_groups, double symbol_rate,
                         const std::string& carrier, bool envelope) {
                 return packet_format(scheme.used_by("a packet link", scheme_methods),
                                      {samples_per_symbol, guard,
                                       std::optional<int64_t>(sounding_groups), symbol_rate,
                                       carrier, envelope});
                 // `py::keep_alive` below keeps the scheme's Python object alive, because that
                 // object holds a custom scheme's `parameters`.
             }),
             "scheme"_a, py::kw_only(), "samples_per_symbol"_a = defaults.samples_per_symbol,
             "guard"_a = defaults.guard, "sounding_groups"_a = py::none(),
             "symbol_rate"_a = defaults.symbol_rate, "carrier"_a = defaults.carrier,
             "envelope"_a.noconvert() = defaults.envelope, py::keep_alive<1, 2>())
        .def_property_readonly(
            "scheme",
            [](const packet_format& self) {
                return as_public_class<qrm, dpolsk, stcm, kmeans, ssk, qam, sm, custom_scheme>(
                    self.scheme());
            })
        .def_property_readonly(
            "samples_per_symbol",
            [](const packet_format& self) { return self.options().samples_per_symbol; },
            "Samples per slot.")
        .def_property_readonly(
            "parameters",
            [](const packet_format& self) {
                const auto& set = self.options();
                return py::dict("samples_per_symbol"_a = set.samples_per_symbol,
                                "guard"_a = set.guard, "sounding_groups"_a = set.sounding_groups,
                                "symbol_rate"_a = set.symbol_rate, "carrier"_a = set.carrier,
                                "envelope"_a = set.envelope);
            },
            "The keyword arguments, with defaults filled in.")
        .def("__str__", [](const packet_format& self) {
            return "{}, {} samples"_s.format(self.scheme()->name(),
                                             self.options().samples_per_symbol);
        });

    // These two classes run the link's transmitter and receiver without GNU Radio's scheduler. They
    // are used to decode recordings, and for measurements that must not depend on thread timing.
    py::class_<link_transmitter>(module, "sender")
        .def(py::init<packet_format>())
        .def("packet",
             [](link_transmitter& self, const std::string& payload, bool coded) {
                 return arrays_of(self.packet({payload.begin(), payload.end()}, coded));
             })
        .def(
            "sounding",
            [](link_transmitter& self, size_t groups) { return arrays_of(self.sounding(groups)); },
            "groups"_a = burst_plan::max_groups)
        .def("learn",
             [](link_transmitter& self, const pmt::pmt_t& message) {
                 if (const auto report = parse_report(message))
                     return self.handle_report(*report);
                 const auto channel = parse_channel_estimate(message);
                 return channel && self.update_csi(*channel);
             })
        .def_property_readonly("wants_more", &link_transmitter::wants_more);
    py::class_<array_receiver>(module, "listener")
        .def(py::init<packet_format>())
        .def("hear", &array_receiver::receive, "samples"_a, "last"_a = false);
    module.def("default_feedback_timeout", &default_feedback_timeout);
    module.def("coincidence_advice", &coincidence_advice);
    module.attr("long_slot") = layout::long_slot;
    module.attr("most_packet_bytes") = burst_plan::max_bytes;
}

} // namespace gr::ris
