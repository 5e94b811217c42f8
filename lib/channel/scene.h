// A transmitter, surfaces and users in space, and the paths between them, as plain data.
#pragma once

#include <gnuradio/ris/geometric_channel.h>

#include "channel/network.h"

#include <string>

namespace gr::ris {

/// Builds the name of a setting for error messages, spelled as the user wrote it. For example,
/// `prefix` is "users[0]." for a scene's first user, and "receiver_" for the receiver of a
/// geometric channel.
struct part_name {
    std::string prefix, position;

    std::string operator()(const char* key) const { return prefix + key; }
};

/// Describes either the transmitter, or `count` users with identical settings.
struct scene_site {
    part_name name;
    antenna_site antennas;
    int64_t count = 1;
    /// In each frame, each user moves to a random point of a horizontal disc or of a box.
    double radius = 0;
    std::array<double, 3> box = {};

    /// Returns the farthest that a user can move, in metres.
    double reach() const { return radius + std::hypot(box[0], box[1], box[2]) / 2; }
};

struct scene_surface {
    part_name name;
    ris::surface surface;
    position centre;
    std::array<double, 3> orientation_deg;
    double element_exponent;
};

/// The log-distance path-loss model. The loss over d metres is `loss_db` + 10 * `exponent` *
/// log10(d), in dB.
struct loss_law {
    double loss_db, exponent;
};

struct scene_path {
    part_name name;
    double k = HUGE_VAL;
    double gain_db = 0;
    std::optional<loss_law> law = {}; ///< If it is unset, the path runs through free space.
};

/// docs/reference/scenes.md explains these fields.
struct scene {
    scene_site transmitter;
    std::vector<scene_surface> surfaces;
    std::vector<scene_site> users;
    bool has_direct;
    scene_path direct, incident, reflected;
    int64_t scatterers;
    std::optional<double> angular_spread_deg, doppler_per_frame;
    multipath_options multipath;
    std::optional<scene_path> between = {}; ///< The hop between every pair of surfaces.
    link_levels levels = {};

    std::vector<surface> surface_list() const;
    std::shared_ptr<const surface_network> network() const
    {
        return surface_network::of(surface_list(), between.has_value(), levels);
    }
    /// Returns the farthest that any user can move, in metres.
    double reach() const;
};

/// Throws if a value is out of range, or if an antenna stands where the model does not hold.
void check_scene(const scene& scene);

/// Returns the sizes of the scene's channel, and throws if they exceed the limits.
link_shape shape_of(const scene& scene);

} // namespace gr::ris
