#pragma once

#include <gnuradio/ris/scheme.h>

#include <optional>

namespace gr::ris {

struct channel_state;
struct kmeans_picture;

/// These options match the flags of `gr-ris ber kmeans`. docs/reference/kmeans.md explains them.
struct kmeans_options {
    int64_t patterns = 4;
    int64_t antennas = 3;
    /// The number of groups, whose elements share one state. The default is one group per element.
    std::optional<int64_t> groups;
    std::string selection = "kmeans";
    bool symmetry = true;
    std::string labels = "gray";
};

/// K-means reflection index modulation. The data bits select one of a few surface patterns, which
/// are chosen for each frame from all the patterns that the surface can form. A surface with
/// continuous phase is restricted to the two phases 0 and 180 degrees.
class kmeans : public scheme
{
public:
    using sptr = std::shared_ptr<kmeans>;

    /// Throws std::invalid_argument if an option is invalid.
    static sptr make(const surface& surface, const kmeans_options& options = {});

    /// Returns the options, with defaults filled in for those that were unset.
    virtual const kmeans_options& options() const = 0;

    /// Internal to gr-ris. Returns the candidates, clusters and chosen points of one frame, for
    /// plots.
    virtual kmeans_picture picture(const channel_state& state) const = 0;
};

} // namespace gr::ris
