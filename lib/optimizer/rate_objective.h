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

/// The logarithm of a goal on a band of subcarriers, as a smooth function of each subcarrier's
/// channel and senders. Every subcarrier has the same power.
class rate_objective
{
public:
    rate_objective(const rate_goal& goal, size_t transmitters, size_t subcarriers);

    /// Leaves out the users whose `gains` are all 0, and shares the power among the others. `gains`
    /// has the rough amplitude of each receive antenna's channel.
    void start(const std::vector<double>& gains);

    double value();
    /// After `value`, this computes the gradients in each of `links`.
    void differentiate();
    /// After `value`, this returns the goal itself, without its logarithm or any smoothing.
    double exact_value() const;

    /// Returns how many real variables describe the senders.
    size_t variables() const;
    /// Writes the variables of the present senders, scaled to the given `norm` on each subcarrier.
    void write_variables(double norm, float* variables);
    /// Sets the senders. Only the variables' direction counts.
    void read_variables(const float* variables);
    /// After `differentiate`, this writes the gradient with respect to the variables.
    void write_gradient(float* gradient) const;

    /// Makes a change that no gradient leads to, and returns whether it is worth another climb. For
    /// a sum, it changes which users are served. For a fair goal, it shifts the emphasis to the
    /// users that lag by more than the share `tolerance`.
    bool revise(double tolerance);

    std::vector<dual_uplink> links;

private:
    bool reschedule(dual_uplink& link, double least_gain);
    double weighted_rate(dual_uplink& link);
    void set_amplitude(matrix& senders, size_t user, double amplitude) const;

    /// Calls `use(user, row, column)` for each entry of the senders that is a variable.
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
    // Each of these has one entry for each user.
    std::vector<double> d_weights; ///< A user that is left out has the weight 0.
    std::vector<double> d_rates, d_slopes;
    std::vector<double> d_emphases; ///< The Lagrange multipliers of a fair goal.
    std::vector<double> d_units;    ///< The amplitude that one unit of a variable stands for.
    std::vector<double> d_norms;    ///< For each subcarrier, the norm that its variables gave.
};

} // namespace gr::ris
