// The five schemes' constructors and parameters.
#include "bindings.h"

#include <gnuradio/ris/dpolsk.h>
#include <gnuradio/ris/kmeans.h>
#include <gnuradio/ris/qrm.h>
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
Quadrature reflection modulation: `ris_bits` bits choose which groups of elements reflect in phase
and which in quadrature, and `psk_bits` more bits choose a PSK symbol.

psk_from: "carrier" or "surface".
groups: left out, it follows from the indexing.
indexing: "incremental", "decremental", "quantile", "proximity", "exhaustive", "max-min" or
    "balanced".
labels: "gray" or "natural", for the patterns.
csi: whether the surface knows the channel of each "element", or only of each "group".
detector: "ml", or "two-stage", which searches only the `candidates` patterns (2 when left out)
    whose magnitude is nearest.)")
        .def(py::init([](const surface& surface, whole ris_bits, whole psk_bits,
                         std::string psk_from, std::optional<whole> groups, std::string indexing,
                         std::string labels, std::string csi, std::string detector,
                         std::optional<whole> candidates) {
                 return qrm::make(surface, {ris_bits, psk_bits, psk_from,
                                            std::optional<int64_t>(groups), indexing, labels, csi,
                                            detector, std::optional<int64_t>(candidates)});
             }),
             "surface"_a, py::kw_only(), "ris_bits"_a = defaults.ris_bits,
             "psk_bits"_a = defaults.psk_bits, "psk_from"_a = defaults.psk_from,
             "groups"_a = defaults.groups, "indexing"_a = defaults.indexing,
             "labels"_a = defaults.labels, "csi"_a = defaults.csi, "detector"_a = defaults.detector,
             "candidates"_a = defaults.candidates)
        .def_property_readonly(
            "parameters",
            [](const qrm& self) {
                const auto& set = self.options();
                return py::dict("ris_bits"_a = set.ris_bits, "psk_bits"_a = set.psk_bits,
                                "psk_from"_a = set.psk_from, "groups"_a = set.groups,
                                "indexing"_a = set.indexing, "labels"_a = set.labels,
                                "csi"_a = set.csi, "detector"_a = set.detector,
                                "candidates"_a = set.candidates);
            },
            "The keyword arguments, with those that were left out filled in.");
}

void bind_dpolsk(py::module_& module)
{
    py::class_<dpolsk, scheme, dpolsk::sptr>(module, "dpolsk", R"(
Differential polarization shift keying, on a dual-polarized surface: a 1 switches the reflected wave
between the two slant polarizations, and a 0 keeps it.

detector: "tracked" or "differential", which are blind and open each frame with a reference slot,
    or "coherent", which sends each bit as a polarization and must be told the rotation.)")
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
Space-time channel modulation: Alamouti's code, with further bits in the states of two antennas
that have `mirrors` RF mirrors each. With no mirrors it is Alamouti's code alone.

variant: the antennas' states in the two slots are 1: (k, l), (k, l); 2: (k, k), (k, k);
    or 3: (k, l), (l, k).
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
            "The constellation, in the order of its labels.")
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
K-means reflection index modulation: bits choose one of `patterns`, which are picked each frame from
all that the surface has, and sent from `antennas` with maximum-ratio weights. A surface that takes
any phase is given two.

groups: ties the elements into so many rectangles, where all their patterns are too many to list.
selection: "kmeans", "strongest", "sum-distance", "single-element" or "random".
symmetry: whether candidates of like gain get opposite symbols, rather than independent ones.
labels: "gray" along a chain of nearest neighbours, or "natural".)")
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
What `design` chooses from. Returns every candidate's received point by falling gain, each one's
cluster, and the chosen points in the order of their labels. Only the "kmeans" selection has
clusters, and "single-element" has no candidates.)")
        .def_property_readonly(
            "parameters",
            [](const kmeans& self) {
                const auto& set = self.options();
                return py::dict("patterns"_a = set.patterns, "antennas"_a = set.antennas,
                                "groups"_a = set.groups, "selection"_a = set.selection,
                                "symmetry"_a = set.symmetry, "labels"_a = set.labels);
            },
            "The keyword arguments, with those that were left out filled in.");
}

void bind_ssk(py::module_& module)
{
    const ssk_options defaults;
    py::class_<ssk, scheme, ssk::sptr>(module, "ssk", R"(
Space shift keying with Alamouti sub-surfaces: bits choose which of `antennas` sends a plain carrier,
and two PSK symbols that the surface itself makes, in two slots.

constellation: "qpsk", "bpsk", "8psk" or "16psk".
feedback: "full", or the 0, 1 or 3 bits that the surface is told for each antenna.
antenna_phase: whether the whole surface is turned by pi l / antennas for antenna l.)")
        .def(py::init([](const surface& surface, whole antennas, std::string constellation,
                         const py::object& feedback, bool antenna_phase) {
                 return ssk::make(surface,
                                  {antennas, constellation, py::str(feedback), antenna_phase});
             }),
             "surface"_a, py::kw_only(), "antennas"_a = defaults.antennas,
             "constellation"_a = defaults.constellation, "feedback"_a = defaults.feedback,
             "antenna_phase"_a = defaults.antenna_phase)
        .def_property_readonly(
            "parameters",
            [](const ssk& self) {
                const auto& set = self.options();
                return py::dict("antennas"_a = set.antennas, "constellation"_a = set.constellation,
                                "feedback"_a = set.feedback, "antenna_phase"_a = set.antenna_phase);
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
}

} // namespace gr::ris
