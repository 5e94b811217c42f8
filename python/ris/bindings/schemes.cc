// Binds the constructors and parameters of the built-in schemes.
#include "bindings.h"

#include <gnuradio/ris/dpolsk.h>
#include <gnuradio/ris/kmeans.h>
#include <gnuradio/ris/qam.h>
#include <gnuradio/ris/qrm.h>
#include <gnuradio/ris/sm.h>
#include <gnuradio/ris/ssk.h>
#include <gnuradio/ris/stcm.h>

#include "channel/state.h"
#include "schemes/kmeans/selection.h"

namespace gr::ris {
namespace {

void bind_qrm(py::module_& module)
{
    const qrm_options defaults;
    py::class_<qrm, scheme, qrm::sptr>(module, "qrm", R"(
Quadrature reflection modulation. The data bits select which groups of elements reflect in phase
and which reflect in quadrature.

ris_bits: the bits per symbol that select the pattern.
psk_bits: further bits per symbol, which select a PSK point.
psk_from: whether the "carrier" or the "surface" applies the PSK.
groups: the number of groups of elements. The default depends on `indexing`.
indexing: the rule that chooses the patterns: "incremental", "decremental", "quantile",
    "proximity", "exhaustive", "max-min" or "balanced".
labels: "gray" or "natural" bit labels for the patterns.
csi: whether the design knows the channel of each "element", or only of each "group".
detector: "ml" searches all points. "two-stage" searches only the patterns whose received
    magnitude is closest to the sample's.
candidates: how many patterns the two-stage detector searches. The default is 2.
axis: the phase to which the in-phase groups are aligned. "fixed" uses the direct path's phase, as
    published. "best" chooses the phase, and regroups the elements if necessary, to keep the
    received points apart. The default is "best" in a packet link and on a geometric channel, and
    "fixed" otherwise.
receivers: the number of receive antennas. The surface focuses on their maximum-ratio
    combination.)")
        .def(py::init([](const surface& surface, whole ris_bits, whole psk_bits,
                         std::string psk_from, std::optional<whole> groups, std::string indexing,
                         std::string labels, std::string csi, std::string detector,
                         std::optional<whole> candidates, std::optional<std::string> axis,
                         whole receivers) {
                 return qrm::make(surface,
                                  {ris_bits, psk_bits, psk_from, std::optional<int64_t>(groups),
                                   indexing, labels, csi, detector,
                                   std::optional<int64_t>(candidates), axis, receivers});
             }),
             "surface"_a, py::kw_only(), "ris_bits"_a = defaults.ris_bits,
             "psk_bits"_a = defaults.psk_bits, "psk_from"_a = defaults.psk_from,
             "groups"_a = defaults.groups, "indexing"_a = defaults.indexing,
             "labels"_a = defaults.labels, "csi"_a = defaults.csi, "detector"_a = defaults.detector,
             "candidates"_a = defaults.candidates, "axis"_a = defaults.axis,
             "receivers"_a = defaults.receivers)
        .def_property_readonly(
            "parameters",
            [](const qrm& self) {
                const auto& set = self.options();
                return py::dict("ris_bits"_a = set.ris_bits, "psk_bits"_a = set.psk_bits,
                                "psk_from"_a = set.psk_from, "groups"_a = set.groups,
                                "indexing"_a = set.indexing, "labels"_a = set.labels,
                                "csi"_a = set.csi, "detector"_a = set.detector,
                                "candidates"_a = set.candidates, "axis"_a = set.axis,
                                "receivers"_a = set.receivers);
            },
            "The keyword arguments, with defaults filled in. `axis` is None unless it was chosen.");
}

void bind_dpolsk(py::module_& module)
{
    py::class_<dpolsk, scheme, dpolsk::sptr>(module, "dpolsk", R"(
Differential polarization shift keying, on a dual-polarized surface. For a 1 bit, the surface
switches the reflected wave between the +45 and -45 degree polarizations. For a 0 bit, it keeps
the polarization.

detector: "tracked" and "differential" need no CSI, and start each frame with a reference slot.
    "coherent" maps each bit directly to a polarization, and needs CSI for the receiver's
    rotation.)")
        .def(py::init([](const surface& surface, std::string detector) {
                 return dpolsk::make(surface, {detector});
             }),
             "surface"_a, py::kw_only(), "detector"_a = dpolsk_options().detector)
        .def_property_readonly(
            "parameters",
            [](const dpolsk& self) { return py::dict("detector"_a = self.options().detector); },
            "The keyword arguments.");
}

void bind_stcm(py::module_& module)
{
    const stcm_options defaults;
    py::class_<stcm, scheme, stcm::sptr>(module, "stcm", R"(
Space-time channel modulation. Two antennas send Alamouti's code, and further data bits select
the states of their RF mirrors. A symbol is one codeword, and takes two slots.

variant: how the mirror states k and l are used. The antennas' states in the two slots are (k,
    l), (k, l) in variant 1; (k, k), (k, k) in variant 2; and (k, l), (l, k) in variant 3.
mirrors: RF mirrors per antenna. With 0, the scheme is plain Alamouti.
constellation: "qpsk", "bpsk", "8psk", "16psk", "16qam" or "64qam".)")
        .def(py::init([](whole variant, whole mirrors, std::string constellation, whole receivers) {
                 return stcm::make({variant, mirrors, constellation, receivers});
             }),
             py::kw_only(), "variant"_a = defaults.variant, "mirrors"_a = defaults.mirrors,
             "constellation"_a = defaults.constellation, "receivers"_a = defaults.receivers)
        .def_property_readonly(
            "points",
            [](const stcm& self) {
                return new_array({self.points().size()}, self.points().data());
            },
            "The constellation points, of unit mean energy, indexed by their bit labels.")
        .def_property_readonly(
            "parameters",
            [](const stcm& self) {
                const auto& set = self.options();
                return py::dict("variant"_a = set.variant, "mirrors"_a = set.mirrors,
                                "constellation"_a = set.constellation,
                                "receivers"_a = set.receivers);
            },
            "The keyword arguments.");
}

py::tuple picture_of(const kmeans& scheme, const channel_state& state)
{
    check_same_shape(scheme.shape(), state.shape, "scheme");
    const auto [candidates, clusters, chosen] = unlocked([&] { return scheme.picture(state); });
    return py::make_tuple(new_array({candidates.size()}, candidates.data()),
                          new_array({clusters.size()}, clusters.data()),
                          new_array({chosen.size()}, chosen.data()));
}

void bind_kmeans(py::module_& module)
{
    const kmeans_options defaults;
    py::class_<kmeans, scheme, kmeans::sptr>(module, "kmeans", R"(
K-means reflection index modulation. The data bits select one of a few surface patterns, which
are chosen for each frame from all the patterns that the surface can form. A surface with
continuous phase is restricted to the two phases 0 and 180 degrees.

patterns: the number of patterns that carry data, a power of two.
antennas: the number of transmit antennas, which use maximum-ratio transmission.
groups: the number of rectangular groups, whose elements share one state. Fewer groups give fewer
    candidate patterns.
selection: "kmeans", "strongest", "sum-distance", "single-element" or "random".
symmetry: whether pairs of candidates with similar gains get opposite symbols, rather than
    independent random ones.
labels: "gray" labels along a chain of nearest neighbours, or "natural" labels.)")
        .def(py::init([](const surface& surface, whole patterns, whole antennas,
                         std::optional<whole> groups, std::string selection, bool symmetry,
                         std::string labels) {
                 return kmeans::make(surface, {patterns, antennas, std::optional<int64_t>(groups),
                                               selection, symmetry, labels});
             }),
             "surface"_a, py::kw_only(), "patterns"_a = defaults.patterns,
             "antennas"_a = defaults.antennas, "groups"_a = defaults.groups,
             "selection"_a = defaults.selection, "symmetry"_a = defaults.symmetry,
             "labels"_a = defaults.labels)
        .def("candidates", &picture_of, "state"_a, R"(
Returns the intermediate results of `design` for one `channel_state`, as three arrays:

- every candidate's complex received point, sorted by descending gain, of shape (candidates,);
- each candidate's cluster, of the same shape, or empty unless the selection is "kmeans";
- the chosen points indexed by label, of shape (patterns,).

The "single-element" selection has no candidates.)")
        .def_property_readonly(
            "parameters",
            [](const kmeans& self) {
                const auto& set = self.options();
                return py::dict("patterns"_a = set.patterns, "antennas"_a = set.antennas,
                                "groups"_a = set.groups, "selection"_a = set.selection,
                                "symmetry"_a = set.symmetry, "labels"_a = set.labels);
            },
            "The keyword arguments, with defaults filled in.");
}

void bind_ssk(py::module_& module)
{
    const ssk_options defaults;
    py::class_<ssk, scheme, ssk::sptr>(module, "ssk", R"(
Space shift keying with Alamouti-coded sub-surfaces. Some data bits select which antenna sends
an unmodulated carrier. The others select two PSK symbols, which the surface modulates onto that
carrier over two slots.

antennas: the number of transmit antennas, a power of two.
constellation: "qpsk", "bpsk", "8psk" or "16psk".
feedback: "full" CSI, or the number of feedback bits per antenna, which is 0, 1 or 3.
antenna_phase: whether the surface adds a phase of pi * l / antennas radians when antenna l
    sends.
sub_surfaces: the number of sub-surfaces. Half of them, rounded down, send the first symbol. The
    default is 3, or 2 without feedback. With other numbers, `feedback` is not a count of bits:
    1 feeds back the sub-surfaces' signs, and 3 also reports which sub-surfaces are the weakest.)")
        .def(py::init([](const surface& surface, whole antennas, std::string constellation,
                         const py::object& feedback, bool antenna_phase,
                         std::optional<whole> sub_surfaces) {
                 return ssk::make(surface, {antennas, constellation, py::str(feedback),
                                            antenna_phase, std::optional<int64_t>(sub_surfaces)});
             }),
             "surface"_a, py::kw_only(), "antennas"_a = defaults.antennas,
             "constellation"_a = defaults.constellation, "feedback"_a = defaults.feedback,
             "antenna_phase"_a = defaults.antenna_phase, "sub_surfaces"_a = defaults.sub_surfaces)
        .def_property_readonly(
            "parameters",
            [](const ssk& self) {
                const auto& set = self.options();
                return py::dict("antennas"_a = set.antennas, "constellation"_a = set.constellation,
                                "feedback"_a = set.feedback, "antenna_phase"_a = set.antenna_phase,
                                "sub_surfaces"_a = set.sub_surfaces);
            },
            "The keyword arguments.");
}

void bind_qam(py::module_& module)
{
    const qam_options defaults;
    py::class_<qam, scheme, qam::sptr>(module, "qam", R"(
An ordinary, Gray-labelled constellation, made from whatever states the surface has. Probe k of
a codebook is the point with label k.

bits: the bits per symbol.
shape: "psk", "qam", "pam", or "best", which picks the shape whose points are farthest apart. PAM is
    used if all achievable received values lie close to one line in the complex plane, as they do
    for a one-bit surface that acts as a mirror.
symbols_from: with "surface", the carrier is unmodulated and each point is a pattern. With
    "carrier", the surface holds one pattern, and the carrier is modulated with unit mean energy.
focus: whether the patterns are adapted to the channel. If false, the transmitter needs no CSI.)")
        .def(py::init([](const surface& surface, whole bits, std::string shape,
                         std::string symbols_from, bool focus) {
                 return qam::make(surface, {bits, shape, symbols_from, focus});
             }),
             "surface"_a, py::kw_only(), "bits"_a = defaults.bits, "shape"_a = defaults.shape,
             "symbols_from"_a = defaults.symbols_from, "focus"_a = defaults.focus)
        .def_property_readonly(
            "parameters",
            [](const qam& self) {
                const auto& set = self.options();
                return py::dict("bits"_a = set.bits, "shape"_a = set.shape,
                                "symbols_from"_a = set.symbols_from, "focus"_a = set.focus);
            },
            "The keyword arguments.");
}

void bind_sm(py::module_& module)
{
    const sm_options defaults;
    py::class_<sm, scheme, sm::sptr>(module, "sm", R"(
Spatial modulation at the receiver (RIS-SM). Some data bits select the receive antenna on which the
surface focuses. The other bits modulate the carrier. Probe k is the pattern for antenna k.

receivers: the number of receive antennas, a power of two.
bits: the bits per symbol that modulate the carrier. With 0, the scheme is RIS-SSK.
shape: the carrier's constellation, "qam" or "psk".
detector: "ml" searches all points at all antennas. "greedy" takes the antenna with the most power,
    and then the nearest symbol at that antenna alone.)")
        .def(py::init([](const surface& surface, whole receivers, whole bits, std::string shape,
                         std::string detector) {
                 return sm::make(surface, {receivers, bits, shape, detector});
             }),
             "surface"_a, py::kw_only(), "receivers"_a = defaults.receivers,
             "bits"_a = defaults.bits, "shape"_a = defaults.shape, "detector"_a = defaults.detector)
        .def_property_readonly(
            "parameters",
            [](const sm& self) {
                const auto& set = self.options();
                return py::dict("receivers"_a = set.receivers, "bits"_a = set.bits,
                                "shape"_a = set.shape, "detector"_a = set.detector);
            },
            "The keyword arguments.");
}

} // namespace

void bind_schemes(py::module_& module)
{
    bind_qrm(module);
    bind_dpolsk(module);
    bind_stcm(module);
    bind_kmeans(module);
    bind_ssk(module);
    bind_qam(module);
    bind_sm(module);
}

} // namespace gr::ris
