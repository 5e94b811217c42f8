#pragma once

#include "channel/state.h"

#include <vector>

namespace gr::ris {

/// Holds the surface patterns of one frame, and its probes. A probe is a (carrier, pattern) pair,
/// and the received values of the probes are all the CSI that a detector needs.
///
/// Patterns are stored in factored form. A pattern assigns one setting to each group of elements. A
/// setting is a layer (one reflection coefficient per element) times a complex factor. Storing P
/// patterns of L groups on N elements therefore takes N values per layer plus P*L indices, rather
/// than P*N values.
///
/// A codebook for RF mirrors has no elements or layers. Its groups are the transmit antennas, and
/// its settings are their mirror states.
struct codebook {
    size_t groups = 1;
    std::vector<uint32_t> element_groups; ///< The group of each element.
    std::vector<cfloat> layers;           ///< Coefficients, indexed as [layer][element].
    std::vector<uint32_t> setting_layers; ///< The layer of each setting.
    std::vector<cfloat> setting_factors;  ///< The complex factor of each setting.
    std::vector<uint16_t> settings;       ///< Setting numbers, indexed as [pattern][group].
    std::vector<uint32_t> probe_patterns; ///< The pattern of each probe.
    std::vector<cfloat> probe_carriers;   ///< Carriers, indexed as [probe][transmitter].

    bool for_mirrors() const { return element_groups.empty(); }
    size_t elements() const { return element_groups.size(); }
    size_t layer_count() const { return layers.size() / elements(); }
    size_t patterns() const { return settings.size() / groups; }
    size_t probes() const { return probe_patterns.size(); }
    size_t transmitters() const { return probe_carriers.size() / probes(); }

    /// Estimates the memory that a copy of the codebook takes.
    size_t bytes() const
    {
        return 4 * elements() + 8 * layers.size() + 2 * settings.size() + 12 * probes();
    }

    /// Throws if the codebook's numbers of antennas or elements do not match the channel's.
    void check_fits(const link_shape& channel) const;

    cfloat coefficient(size_t pattern, size_t element) const;

    /// Makes one probe for every pattern and transmitter, in which that transmitter alone sends a
    /// unit carrier.
    void probe_every_path(size_t transmitters);

    /// Sums the per-element gains in `cascade` over each group, and writes one sum per group. The
    /// overload with `layer` first multiplies each gain by that layer's coefficient.
    void sum_groups(const cfloat* cascade, cdouble* sums) const;
    void sum_groups(const cfloat* cascade, size_t layer, cdouble* sums) const;

    /// Throws if the arrays are inconsistent with each other, or exceed the size limits.
    void check() const;
};

/// Returns a codebook with the given coefficients, which are indexed as [pattern][element]. The
/// caller must add the probes.
codebook codebook_of_patterns(std::vector<cfloat> coefficients, size_t elements);

/// Throws if a table of `rows` x `elements` coefficients would exceed the size limit.
void check_table_size(size_t rows, size_t elements);

} // namespace gr::ris
