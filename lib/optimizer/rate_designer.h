#pragma once

#include "optimizer/ascent.h"
#include "optimizer/band_response.h"
#include "optimizer/connected_blocks.h"
#include "optimizer/rate_objective.h"
#include "optimizer/star_splits.h"

namespace gr::ris {

/// Designs one surface pattern per frame, and a precoder for each subcarrier. A design does not
/// depend on earlier frames. If there are no elements, only the precoders are designed.
///
/// First, each element's coefficient is relaxed to a point on an ellipse in the complex plane, and
/// all coefficients are optimized jointly with the users' powers. Next, elements with discrete
/// states are rounded to the nearest state, and improved one at a time. Last, mutual coupling and
/// connections between elements are added, starting from the design without them.
class rate_designer
{
public:
    /// Each gradient search takes at most `steps` steps. Its tolerance is 0.2 / `steps`, relative
    /// to the value of the goal.
    rate_designer(const band_shape& shape, const element_choices& choices, const rate_goal& goal,
                  size_t steps);
    rate_designer(const rate_designer&) = delete; // Its members refer to each other.

    /// Designs one frame. `coefficients` receives all controls of the pattern at the carrier
    /// frequency. `precoders` is indexed as [subcarrier][transmitter][stream], and the squared norm
    /// of each precoder is `snr`.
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
    /// The optimization variables: the elements' angles on their ellipses, then the power-split
    /// angles of any STAR elements, and then the users' powers.
    ascent::point d_angles;
    ascent::point d_powers;
    simd::split_rows d_pattern, d_tangents, d_gradient, d_scatter;
    std::vector<size_t> d_states; ///< The present state of each element that has states.
};

} // namespace gr::ris
