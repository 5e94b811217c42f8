#pragma once

#include "channel/state.h"

namespace gr::ris {

/// Lists every pattern that the groups can form from the given states, together with its channel
/// gain under maximum-ratio transmission.
///
/// A pattern's number is written in base `states.size()`, with one digit per group. The first group
/// is the least significant digit.
class candidate_list
{
public:
    candidate_list(std::vector<cfloat> states, size_t groups, size_t antennas);

    size_t size() const { return d_numbers.size(); }

    /// Computes every candidate's gain. `paths` holds the groups' summed cascade gains, indexed as
    /// [antenna][group], and `direct` holds one direct-path gain per antenna.
    void compute_gains(const cdouble* paths, const cfloat* direct);

    /// Pairs the candidates by similar gain. They are sorted by descending gain and taken two at a
    /// time: one goes to the first half of the list, and its partner to the same position in the
    /// second half.
    void pair_up();
    /// Returns the list position of the candidate with the highest gain.
    uint32_t strongest() const;
    /// Writes the state of each group in pattern `number`.
    void write_states(uint32_t number, uint16_t* states) const;
    /// Writes the channel gain from each transmit antenna under pattern `number`.
    void write_responses(uint32_t number, cdouble* responses) const;

    uint32_t number(size_t position) const { return d_numbers[position]; }
    /// Returns the gains in list order. They are multiplied by `scale()`, a power of two that
    /// brings the strongest path near 1.
    const float* gains() const { return d_gains.data(); }
    double scale() const { return d_scale; }

private:
    /// Computes the summed gain of every pattern of `count` groups, starting at group `first`.
    /// `sums` is indexed as [antenna][pattern number].
    void list_half(const cdouble* paths, size_t first, size_t count,
                   std::vector<cfloat>& sums) const;

    std::vector<cfloat> d_states;
    size_t d_groups, d_antennas;
    double d_scale = 1;
    uint32_t d_lows, d_highs;
    std::vector<cfloat> d_low, d_high;
    std::vector<uint32_t> d_numbers, d_order;
    std::vector<float> d_gains, d_unordered;
};

} // namespace gr::ris
