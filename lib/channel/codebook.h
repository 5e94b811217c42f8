#pragma once

#include "channel/state.h"

#include <vector>

namespace gr::ris {

/// The patterns of one frame, and the probes whose received values are all that a detector needs.
///
/// A pattern puts each group of elements in one setting, and a setting is a layer of coefficients
/// times a factor. So P patterns of L groups cost N + P L a layer, rather than P N.
///
/// A codebook for mirrors has no elements or layers. Its groups are the transmit antennas, and its
/// settings are their states.
struct codebook {
    size_t groups = 1;
    std::vector<uint32_t> element_groups; ///< [element]
    std::vector<cfloat> layers;           ///< [layer][element]
    std::vector<uint32_t> setting_layers; ///< [setting]
    std::vector<cfloat> setting_factors;  ///< [setting]
    std::vector<uint16_t> settings;       ///< [pattern][group]
    std::vector<uint32_t> probe_patterns; ///< [probe]
    std::vector<cfloat> probe_carriers;   ///< [probe][transmitter]

    bool for_mirrors() const { return element_groups.empty(); }
    size_t elements() const { return element_groups.size(); }
    size_t layer_count() const { return layers.size() / elements(); }
    size_t patterns() const { return settings.size() / groups; }
    size_t probes() const { return probe_patterns.size(); }
    size_t transmitters() const { return probe_carriers.size() / probes(); }

    /// About what a copy takes.
    size_t bytes() const
    {
        return 4 * elements() + 8 * layers.size() + 2 * settings.size() + 12 * probes();
    }

    /// Refuses a channel that it cannot be used on.
    void check_fits(const link_shape& channel) const;

    cfloat coefficient(size_t pattern, size_t element) const;

    /// Sets the probes to a unit carrier from each transmitter alone, under each pattern.
    void probe_every_path(size_t transmitters);

    /// What each group returns of `cascade`, as `groups` sums: as it stands, or under one layer.
    void sum_groups(const cfloat* cascade, cdouble* sums) const;
    void sum_groups(const cfloat* cascade, size_t layer, cdouble* sums) const;

    /// Refuses a codebook whose parts do not fit together, or that is past the limits.
    void check() const;
};

/// Refuses layers or patterns that are too many to hold for so many elements.
void check_table_size(size_t rows, size_t elements);

} // namespace gr::ris
