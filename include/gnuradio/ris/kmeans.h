#pragma once

#include <gnuradio/ris/scheme.h>

#include <optional>

namespace gr::ris {

struct channel_state;
struct kmeans_picture;

/// The words are those of `gr-ris ber kmeans`; docs/kmeans.md explains them.
struct kmeans_options {
    int64_t patterns = 4;
    int64_t antennas = 3;
    std::optional<int64_t> groups; ///< Left out, each element is its own.
    std::string selection = "kmeans";
    bool symmetry = true;
    std::string labels = "gray";
};

/// K-means reflection index modulation: bits choose one of a few patterns, which are picked each
/// frame from all that the surface has. A surface that takes any phase is given two.
class kmeans : public scheme
{
public:
    using sptr = std::shared_ptr<kmeans>;

    /// Throws std::invalid_argument for a bad option.
    static sptr make(const surface& surface, const kmeans_options& options = {});

    /// The options, with those that were left out filled in.
    virtual const kmeans_options& options() const = 0;

    /// Internal to gr-ris.
    virtual kmeans_picture picture(const channel_state& state) const = 0;
};

} // namespace gr::ris
