// A virtual radio that behaves like a USRP B210. UHD loads it as a module, and finds it with the
// argument type=virtual. Its other arguments are `desk` (the TCP port of `gr-ris desk`), `noise`
// (power per hertz), `offset` (the CFO in hertz), `lag` (the surface's delay in seconds) and
// `depth` (the length of the timed-command queue).
#include "desk_connection.h"
#include "streamers.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::ris::virtual_usrp {
namespace {

constexpr size_t pin_count = 8;
using strings = std::vector<std::string>;

class device : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& arguments)
        : d_air(std::make_shared<air>(arguments.cast("noise", 0.), arguments.cast("offset", 0.),
                                      arguments.cast("lag", 0.))),
          d_desk(arguments.cast("desk", 0), d_air), d_depth(std::max(1, arguments.cast("depth", 3)))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        add<std::string>("name", "B210 (virtual)");
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = "virtual";
        add("eeprom", eeprom);
        add("tick_rate", 32e6);
        for (const std::string source : {"clock_source", "time_source"}) {
            add<std::string>(source + "/value", "internal");
            add(source + "/options", strings{"internal"});
        }
        add("time/now", uhd::time_spec_t()).set_publisher([this] {
            return uhd::time_spec_t(d_air->now());
        });
        add("time/cmd", uhd::time_spec_t());
        add("gpio/FP0/CTRL", strings(32, "GPIO"));
        add("gpio/FP0/DDR", strings(32, "INPUT"));
        add("gpio/FP0/OUT", uint32_t(0)).add_coerced_subscriber([this](uint32_t pins) {
            command(pins);
        });
        for (const std::string side : {"tx", "rx"})
            add_side(side);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        return make_tx_streamer(d_air, channels_of(arguments), get<double>("tx_dsps/0/rate/value"));
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        return make_rx_streamer(d_air, channels_of(arguments), get<double>("rx_dsps/0/rate/value"),
                                d_start);
    }

    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    template <class Value>
    uhd::property<Value>& add(const std::string& path, const Value& value)
    {
        return _tree->create<Value>("/mboards/0/" + path).set(value);
    }

    template <class Value>
    Value get(const std::string& path) const
    {
        return _tree->access<Value>("/mboards/0/" + path).get();
    }

    /// Adds a setting that is clipped to its range, as on a real radio.
    void add_setting(const std::string& path, double value, const uhd::range_t& span)
    {
        const uhd::meta_range_t range(span.start(), span.stop(), span.step());
        add(path + "/range", range);
        _tree->create<double>("/mboards/0/" + path + "/value")
            .set_coercer([range](double wanted) { return range.clip(wanted); })
            .set(value);
    }

    void add_side(const std::string& side)
    {
        add(side + "_subdev_spec", uhd::usrp::subdev_spec_t("A:0 A:1"));
        add(side + "_codecs/A/gains", 0);
        for (size_t channel = 0; channel < channels; channel++) {
            const auto dsp = side + "_dsps/" + std::to_string(channel);
            add_setting(dsp + "/rate", 1e6, {62.5e3, 4e6});
            add_setting(dsp + "/freq", 0, {-16e6, 16e6});
            if (side == "rx")
                _tree->create<uhd::stream_cmd_t>("/mboards/0/" + dsp + "/stream_cmd")
                    .add_coerced_subscriber([this](const auto& order) {
                        apply_stream_command(order, *d_air, *d_start);
                    });
            const auto front = "dboards/A/" + side + "_frontends/" + std::to_string(channel);
            add<std::string>(front + "/name", "virtual");
            add<std::string>(front + "/antenna/value", side == "tx" ? "TX/RX" : "RX2");
            add(front + "/antenna/options", strings{"TX/RX", "RX2"});
            add_setting(front + "/freq", 1e9, {70e6, 6e9});
            add_setting(front + "/bandwidth", 56e6, {200e3, 56e6});
            add_setting(front + "/gains/PGA", 0, {0, 76, 1});
        }
    }

    static std::vector<size_t> channels_of(const uhd::stream_args_t& arguments)
    {
        if (arguments.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP streams only fc32");
        return arguments.channels.empty() ? std::vector<size_t>{0} : arguments.channels;
    }

    /// Queues a timed GPIO command. As on a real USRP, commands run in order, a late command runs
    /// at once, and a full queue blocks the caller.
    void command(uint32_t pins)
    {
        const auto controls = get<strings>("gpio/FP0/CTRL"),
                   directions = get<strings>("gpio/FP0/DDR");
        // A CTRL bit of 0 puts a pin under manual control, although UHD names that value "ATR".
        uint32_t driven = 0;
        for (size_t pin = 0; pin < pin_count; pin++)
            driven |= (controls[pin] == "ATR" && directions[pin] == "OUTPUT") << pin;

        const std::lock_guard lock(d_queue_mutex);
        if (d_queue.size() == d_depth) {
            d_air->wait_until(d_queue.front());
            d_queue.pop_front();
        }
        d_queue.push_back(std::max({get<uhd::time_spec_t>("time/cmd").get_real_secs(), d_air->now(),
                                    d_queue.empty() ? 0 : d_queue.back()}));
        d_air->set_pins(d_queue.back(), pins & driven);
    }

    std::shared_ptr<air> d_air;
    desk_connection d_desk;

    size_t d_depth;
    start_time d_start = std::make_shared<std::atomic<double>>(NAN);
    std::mutex d_queue_mutex;
    std::deque<double> d_queue; ///< The times at which the most recent commands run.
};

uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    return hint.get("type", "") == "virtual" ? uhd::device_addrs_t{hint} : uhd::device_addrs_t{};
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        find,
        [](const uhd::device_addr_t& arguments) { return std::make_shared<device>(arguments); },
        uhd::device::USRP);
}

} // namespace gr::ris::virtual_usrp
