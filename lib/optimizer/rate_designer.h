#pragma once

#include "optimizer/ascent.h"
#include "optimizer/band_response.h"
#include "optimizer/connected_blocks.h"
#include "optimizer/rate_objective.h"
#include "optimizer/star_splits.h"

namespace gr::ris {

/// Designs one pattern, and a precoder for each subcarrier, frame after frame. A design depends
/// only on its own frame. Without elements, only the precoders are designed.
///
/// Each element first moves along an ellipse, and all of them climb the goal together with the
/// users' powers. Elements that have a few states are then rounded, and changed one at a time.
/// Coupling and connections come last, and start from the design without them.
class rate_designer
{
public:
    /// A climb has at most `steps` steps, and a tolerance of 0.2 / `steps` of the goal.
    rate_designer(const band_shape& shape, const element_choices& choices, const rate_goal& goal,
                  size_t steps);
    rate_designer(const rate_designer&) = delete; // Its parts refer to each other.

    /// Writes a whole pattern at the carrier, and the `precoders`, which are indexed as
    /// [subcarrier][transmitter][stream]. The squared norm of each precoder is `snr`.
    void design(const band_gains& gains, double snr, cfloat* coefficients, cdouble* precoders);

private:
    void aim();
    void climb_jointly();
    double climb(ascent::point& at, size_t own, double tolerance,
                 const std::function<void(const float*)>& write,
                 const std::function<void(float*)>& pull_back);
    void trace(const float* angles);
    void choose_sides();
    void climb_coupled(const cfloat* between);
    std::vector<cfloat> connect(const std::vector<cfloat>& diagonal);
    void climb_powers(double tolerance, size_t rounds);
    void load_channels(const simd::split_rows& pattern);
    void find_pattern_gradient();

    void search_states();
    void settle();
    bool change_one_at_a_time();
    void set_state(size_t element, size_t state);
    void load_states(bool exactly);

    element_choices d_choices;
    size_t d_steps;
    double d_tolerance;
    bool d_is_fair, d_ignores_coupling;
    std::shared_ptr<const surface_network> d_network;
    star_splits d_splits;
    band_response d_response;
    rate_objective d_objective;
    ascent d_ascent;
    ascent::point d_angles; ///< The elements' angles, then any splits, and then the users' powers.
    ascent::point d_powers;
    simd::split_rows d_pattern, d_tangents, d_gradient, d_scatter;
    std::vector<size_t> d_states; ///< The present state of each element that has states.
};

} // namespace gr::ris
