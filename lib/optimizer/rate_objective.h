#pragma once

#include "optimizer/dual_uplink.h"

namespace gr::ris {

/// The users of a downlink, and what a design is to achieve for them.
struct rate_goal {
    std::vector<size_t> antennas; ///< Each user's number of receive antennas.
    std::vector<double> weights;
    /// If true, the goal is the minimum of rate / weight over the users. Otherwise, the goal is the
    /// weighted sum rate.
    bool is_fair;
    bool forces_zeros;
    /// If true, the pattern is designed as if the elements of each surface were not coupled.
    bool ignores_coupling = false;
};

/// The objective that the optimizer maximizes: the logarithm of a `rate_goal` over all subcarriers.
/// It is a smooth function of each subcarrier's channel and uplink precoders
/// (`dual_uplink::senders`). Every subcarrier has the same transmit power.
class rate_objective
{
public:
    rate_objective(const rate_goal& goal, size_t transmitters, size_t subcarriers);

    /// Sets the initial power allocation. `gains` holds the approximate channel amplitude of each
    /// receive antenna. Users whose gains are all 0 get no power.
    void start(const std::vector<double>& gains);

    double value();
    /// Computes the gradients in each of the `links`. Call `value` first.
    void differentiate();
    /// Returns the weighted sum rate, or the minimum of rate / weight, without the logarithm or any
    /// smoothing. Call `value` first.
    double exact_value() const;

    /// Returns the number of real variables that describe the uplink precoders.
    size_t variables() const;
    /// Converts the current uplink precoders to variables, scaled to `norm` on each subcarrier.
    void write_variables(double norm, float* variables);
    /// Sets the uplink precoders from the variables. Each subcarrier's precoder is normalized, so
    /// the overall scale of its variables has no effect.
    void read_variables(const float* variables);
    /// Writes the gradient with respect to the variables. Call `differentiate` first.
    void write_gradient(float* gradient) const;

    /// Makes the adjustments that a gradient search cannot make, and returns whether another search
    /// is worthwhile. For the sum rate, it changes which users are served. For a max-min goal, it
    /// gives more weight to the slowest users, and returns true while the users' values of
    /// rate / weight differ by more than about the fraction `tolerance`.
    bool revise(double tolerance);

    std::vector<dual_uplink> links;

private:
    bool reschedule(dual_uplink& link, double least_gain);
    double weighted_rate(dual_uplink& link);
    void set_amplitude(matrix& senders, size_t user, double amplitude) const;

    /// Calls `use(user, row, column)` for each entry in the diagonal blocks of the uplink precoder
    /// matrix. Those entries are the optimization variables.
    template <class Use>
    void each_variable(Use use) const
    {
        for (const auto& [user, first, end] : d_blocks)
            for (size_t i = first; i < end; i++)
                for (size_t j = first; j < end; j++)
                    use(user, i, j);
    }

    rate_goal d_goal;
    std::vector<antenna_block> d_blocks;
    // The next five vectors each have one entry per user.
    std::vector<double> d_weights; ///< A user that is left out has the weight 0.
    std::vector<double> d_rates, d_slopes;
    std::vector<double> d_emphases; ///< The Lagrange multipliers of a max-min goal.
    std::vector<double> d_units;    ///< The scale factor from a variable to a precoder entry.
    std::vector<double> d_norms;    ///< Each subcarrier's precoder norm before normalization.
};

} // namespace gr::ris
