#pragma once

#include "sync/carrier_search.h"
#include "sync/modulation_search.h"

#include <deque>
#include <variant>

namespace gr::ris {

/// Corrects coarse CFO and decimates. It is needed at low symbol rates, where the CFO may be
/// hundreds of cycles per slot. It mixes the carrier to zero frequency, and averages samples until
/// at most a few dozen remain per slot.
///
/// While it searches for the carrier, its output is delayed by a few blocks, because the search
/// looks ahead.
class down_converter
{
public:
    /// Set `for_magnitudes` for an envelope detector. The converter then removes DC, and keeps
    /// retuning even during bursts.
    down_converter(size_t antennas, size_t samples_per_slot, bool is_external, bool for_magnitudes);

    size_t decimation() const { return d_decimation; }
    /// Returns the frequency that is being mixed to zero, in cycles per input sample.
    double frequency() const { return d_frequency; }

    /// Buffers up to `count` samples, stopping when one block is full. Returns how many it took.
    size_t take(const input_streams& samples, size_t count);

    /// Converts the oldest block, or returns nothing if it must wait for more samples. If `retune`
    /// is set, it first searches for a tone. `retune` must be false while a burst is being
    /// received.
    std::optional<sample_block> convert(bool retune);
    /// Lets the mixer retune even to a weaker tone. Call it when a burst has certainly ended.
    void release_tone();

private:
    void search(bool retune);
    void tune(double frequency);
    void remove_dc(sample_block& block);

    size_t d_samples_per_slot, d_decimation, d_filled = 0;
    bool d_for_magnitudes;
    sample_block d_filling;
    std::deque<sample_block> d_blocks;
    std::variant<carrier_search, modulation_search> d_search;
    std::vector<cdouble> d_dc; ///< Each antenna's mean over the latest `d_dc_blocks` blocks.
    size_t d_dc_blocks = 0;
    std::vector<cfloat> d_mixer_taps;
    double d_frequency = 0, d_phase = 0;
};

} // namespace gr::ris
