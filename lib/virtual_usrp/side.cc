#include "side.h"

#include <uhd/types/sensors.hpp>

namespace gr::ris::virtual_usrp {
namespace {

constexpr double seconds_to_lock = 0.05;

/// Adds a setting that is clipped to its range, as on a real radio.
uhd::property<double>& add_setting(property_tree& tree, const std::string& path, double value,
                                   const uhd::range_t& span)
{
    const uhd::meta_range_t range(span.start(), span.stop(), span.step());
    tree.add(path + "/range", range);
    return tree.add(path + "/value", value).set_coercer([range](double wanted) {
        return range.clip(wanted, range.step() > 0);
    });
}

} // namespace

side::side(std::string name, const model& model, std::shared_ptr<air> air, master_clock& clock,
           std::optional<double> loss_db, bool locks)
    : d_name(std::move(name)), d_model(model), d_air(std::move(air)), d_clock(clock),
      d_loss_db(loss_db), d_locks(locks), d_all(model.front_ends),
      d_sample_rates(d_all.size(), clock.hertz() / 128)
{
    choose_front_ends(d_all);
}

void side::add_properties(property_tree& tree, const side& other)
{
    tree.add(d_name + "_subdev_spec", d_all).set_coercer([this, &other](const auto& wanted) {
        // Reproduce a failure of UHD on RFNoC devices: setting the sub-device specification throws
        // if only the other direction (TX or RX) has a streamer. UHD then tries to disconnect
        // blocks that are not in its graph.
        if (d_model.kind != family::b2xx && other.streaming() && !streaming())
            throw std::out_of_range("map::at");
        return choose_front_ends(wanted);
    });
    for (size_t channel = 0; channel < d_all.size(); channel++) {
        add_dsp(tree, channel);
        add_front_end(tree, d_all[channel]);
    }
}

std::vector<std::shared_ptr<front_end>> side::front_ends_for(const std::vector<size_t>& channels)
{
    std::vector<std::shared_ptr<front_end>> front_ends;
    for (const size_t channel : channels) {
        front_ends.push_back(d_front_ends[d_chosen.at(channel)]);
        if (d_model.kind != family::b2xx && !front_ends.back()->streamer.expired())
            throw uhd::rfnoc_error(std::string("Attempting to reconnect ") +
                                   (d_name == "tx" ? "input" : "output") + " port!");
    }
    d_clock.prepare_for(channels.size());
    return front_ends;
}

impulse_response side::filters(size_t channel) const
{
    const size_t factor = std::max(1., std::round(d_clock.hertz() / sample_rate(channel)));
    return {d_model.kind, d_name == "tx", factor};
}

size_t side::streaming() const
{
    return std::count_if(d_front_ends.begin(), d_front_ends.end(),
                         [](const auto& each) { return !each->streamer.expired(); });
}

bool side::uses_first_front_end() const
{
    return std::count(d_chosen.begin(), d_chosen.end(), 0);
}

bool side::drives_pins(const stream& stream) const
{
    return std::count(stream.front_ends.begin(), stream.front_ends.end(), d_front_ends[0]);
}

void side::add_dsp(property_tree& tree, size_t channel)
{
    const auto path = d_name + "_dsps/" + std::to_string(channel);
    tree.publish(path + "/rate/range", [this] { return d_clock.sample_rates(); });
    tree.add(path + "/rate/value", d_sample_rates[channel])
        .set_coercer([this, path, channel](double wanted) {
            const size_t channels = std::max<size_t>(streaming(), 1);
            return d_sample_rates[channel] = d_clock.set_sample_rate(path, wanted, channels);
        });
    const auto shifts = [this] {
        return uhd::meta_range_t(-d_clock.hertz() / 2, d_clock.hertz() / 2);
    };
    tree.publish(path + "/freq/range", shifts);
    tree.add(path + "/freq/value", 0.).set_coercer([shifts](double wanted) {
        return shifts().clip(wanted);
    });
}

void side::add_front_end(property_tree& tree, const uhd::usrp::subdev_spec_pair_t& place)
{
    const auto own = d_front_ends.emplace_back(std::make_shared<front_end>());
    const auto path = "dboards/" + place.db_name + "/" + d_name + "_frontends/" + place.sd_name;
    const bool transmits = d_name == "tx";
    tree.add(d_name + "_codecs/" + place.db_name + "/gains", 0);
    tree.add(path + "/name", d_model.name + " " + d_name);
    add_setting(tree, path + "/bandwidth", 56e6, {200e3, 56e6});

    // Only the ports that are named RX or TX/RX have a connector. The others are internal.
    const auto& antennas = transmits ? d_model.tx_antennas : d_model.rx_antennas;
    tree.add(path + "/antenna/options", antennas);
    tree.add(path + "/antenna/value", antennas[0]).set_coercer([own, &antennas](const auto& name) {
        if (!contains(antennas, name))
            throw uhd::value_error("Requesting invalid antenna value: " + name);
        own->is_on_air = name.find("RX") != name.npos;
        return name;
    });

    add_setting(tree, path + "/gains/PGA", 0, transmits ? d_model.tx_gains_db : d_model.rx_gains_db)
        .add_coerced_subscriber([this, own](double gain_db) {
            own->voltage_gain = d_loss_db ? std::pow(10, (gain_db - *d_loss_db) / 20) : 1;
        })
        .update();

    const auto locks_at = std::make_shared<double>(0);
    add_setting(tree, path + "/freq", 1e9, d_model.frequencies)
        .add_coerced_subscriber(
            [this, locks_at](double) { *locks_at = d_air->now() + seconds_to_lock; });
    tree.publish(path + "/sensors/lo_locked", [this, locks_at] {
        return uhd::sensor_value_t("LO", d_locks && d_air->now() >= *locks_at, "locked",
                                   "unlocked");
    });
}

uhd::usrp::subdev_spec_t side::choose_front_ends(const uhd::usrp::subdev_spec_t& wanted)
{
    std::vector<size_t> chosen;
    for (const auto& place : wanted) {
        chosen.push_back(std::find(d_all.begin(), d_all.end(), place) - d_all.begin());
        if (chosen.back() == d_all.size() || wanted.size() > d_all.size())
            throw uhd::value_error("invalid sub-device specification: " + wanted.to_string());
    }
    d_chosen = chosen;
    return wanted;
}

} // namespace gr::ris::virtual_usrp
