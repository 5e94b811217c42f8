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

    size_t size() const { return d_keys.size(); }

    /// `paths` is [antenna][group], and `direct` is [antenna].
    void weigh(const cdouble* paths, const cfloat* direct);

    /// Puts the candidates in the order of falling gain, and then of their numbers.
    void sort();
    uint32_t strongest() const;

    uint32_t number(size_t rank) const { return uint32_t(d_keys[rank]); }
    /// Multiplied by `scale()`, which brings the largest near 1.
    float gain(size_t rank) const;
    double scale() const { return d_scale; }

private:
    /// Fills `sums`, as [antenna][number], for the patterns of `count` groups from `first`.
    void list_half(const cdouble* paths, size_t first, size_t count,
                   std::vector<cfloat>& sums) const;

    std::vector<cfloat> d_states;
    size_t d_groups, d_antennas;
    double d_scale = 1;
    std::vector<cfloat> d_low, d_high;
    std::vector<float> d_powers;
    std::vector<uint64_t> d_keys; ///< The power's bits, inverted, and then the number.
};

} // namespace gr::ris
