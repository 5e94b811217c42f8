#pragma once

#include "master_clock.h"
#include "property_tree.h"
#include "streamers.h"

#include <uhd/usrp/subdev_spec.hpp>

namespace gr::ris::virtual_usrp {

/// The transmitting or the receiving side of the radio: its front ends and their DSP chains.
/// Channel k uses the k-th front end of the sub-device specification.
class side
{
public:
    /// `name` is "tx" or "rx". If `loss_db` is unset, the gain settings do not change the signal.
    side(std::string name, const model& model, std::shared_ptr<air> air, master_clock& clock,
         std::optional<double> loss_db, bool locks);

    void add_properties(property_tree& tree, const side& other);

    /// Checks that a streamer may be made for `channels`, and returns their front ends.
    std::vector<std::shared_ptr<front_end>> front_ends_for(const std::vector<size_t>& channels);
    double sample_rate(size_t channel) const { return d_sample_rates.at(channel); }
    /// Returns the response of a channel's filters, at its present sample rate.
    impulse_response filters(size_t channel) const;
    /// Counts the front ends that have a streamer.
    size_t streaming() const;
    bool uses_first_front_end() const;
    /// Returns whether `stream` uses the first front end, whose ATR state drives the GPIO pins.
    bool drives_pins(const stream& stream) const;

private:
    void add_dsp(property_tree& tree, size_t channel);
    void add_front_end(property_tree& tree, const uhd::usrp::subdev_spec_pair_t& place);
    uhd::usrp::subdev_spec_t choose_front_ends(const uhd::usrp::subdev_spec_t& wanted);

    const std::string d_name;
    const model& d_model;
    const std::shared_ptr<air> d_air;
    master_clock& d_clock;
    const std::optional<double> d_loss_db;
    const bool d_locks; ///< Whether the local oscillators are able to lock.
    const uhd::usrp::subdev_spec_t d_all;
    std::vector<std::shared_ptr<front_end>> d_front_ends; ///< These are in the order of `d_all`.
    std::vector<size_t> d_chosen; ///< The index of each channel's front end.
    std::vector<double> d_sample_rates;
};

} // namespace gr::ris::virtual_usrp
