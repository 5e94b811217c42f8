#pragma once

#include "channel/state.h"

namespace gr::ris {

/// Every pattern of some groups and states, and its gain under maximum-ratio weights.
///
/// A pattern's number has each group's state as a digit, the first group least significant.
class candidate_list
{
public:
    candidate_list(std::vector<cfloat> states, size_t groups, size_t antennas);

    size_t size() const { return d_numbers.size(); }

    /// `paths` is [antenna][group], and `direct` is [antenna].
    void compute_gains(const cdouble* paths, const cfloat* direct);

    /// Takes the candidates two by two in the order of falling gain. The first of each pair goes to
    /// the list's first half, and the other to the same place in the second.
    void pair_up();
    /// Its place in the list.
    uint32_t strongest() const;
    /// Each group's state in a pattern.
    void write_states(uint32_t number, uint16_t* states) const;
    /// What each antenna's carrier arrives as under it.
    void write_responses(uint32_t number, cdouble* responses) const;

    uint32_t number(size_t position) const { return d_numbers[position]; }
    /// Multiplied by `scale()`, which brings the largest near 1.
    const float* gains() const { return d_gains.data(); }
    double scale() const { return d_scale; }

private:
    /// Fills `sums`, as [antenna][number], for the patterns of `count` groups from `first`.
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
