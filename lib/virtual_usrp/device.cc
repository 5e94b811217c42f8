// A virtual USRP that follows the rules of a real model. UHD loads it as a module, and finds it
// with the argument type=virtual. docs/reference/emulators.md lists its other arguments.
#include "command_queue.h"
#include "desk_connection.h"
#include "references.h"
#include "side.h"

#include <uhd/device.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/utils/static.hpp>

namespace gr::ris::virtual_usrp {
namespace {

/// Returns the argument `fault`, which names the part of the radio that does not work.
std::string fault_of(const uhd::device_addr_t& arguments)
{
    const auto fault = arguments.get("fault", "");
    if (!fault.empty() && fault != "reference" && fault != "pps" && fault != "lo")
        throw uhd::value_error("fault must be reference, pps or lo, but is '" + fault + "'");
    return fault;
}

/// Returns the device argument `loss` in dB, multiplied by `share`, or nothing if it was not given.
std::optional<double> loss_of(const uhd::device_addr_t& arguments, double share)
{
    return arguments.has_key("loss") ? std::optional(share * arguments.cast("loss", 0.))
                                     : std::nullopt;
}

/// Returns the argument `extra_delay`, in samples.
double extra_delay_of(const uhd::device_addr_t& arguments)
{
    const double samples = arguments.cast("extra_delay", 0.);
    if (!(std::abs(samples) <= 10000))
        throw uhd::value_error("extra_delay must be from -10000 to 10000 samples, but is " +
                               arguments["extra_delay"]);
    return samples;
}

// A CTRL bit of 0 puts a pin under manual control, although UHD names that value "ATR".
constexpr const char *manual = "ATR", *automatic = "GPIO";
constexpr const char* atr_states[] = {"ATR_0X", "ATR_RX", "ATR_TX", "ATR_XX"};

/// Returns a mask of the pins that are outputs, and have that `mode`.
uint32_t outputs_in(const char* mode, const strings& modes, const strings& directions)
{
    uint32_t outputs = 0;
    for (size_t pin = 0; pin < modes.size(); pin++)
        outputs |= uint32_t(modes[pin] == mode && directions[pin] == "OUTPUT") << pin;
    return outputs;
}

class device : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& arguments)
        : d_model(model_named(arguments.get("model", "b210"))),
          d_extra_delay(extra_delay_of(arguments)), d_desk(desk_connection::shared(arguments)),
          d_air(d_desk->its_air()), d_time(std::make_shared<timekeeper>(d_air)),
          d_clock(d_model, arguments), d_references(d_model, d_air, fault_of(arguments)),
          d_commands(std::make_shared<command_queue>(
              d_air, std::max(1, arguments.cast("depth", int(d_model.queue_depth))))),
          d_tx("tx", d_model, d_air, d_clock, loss_of(arguments, 0), fault_of(arguments) != "lo"),
          d_rx("rx", d_model, d_air, d_clock, loss_of(arguments, 1), fault_of(arguments) != "lo")
    {
        _type = USRP;
        _tree = d_tree;
        d_tree->create<std::string>("/name").set("Virtual USRP");
        d_tree->add("name", d_model.name);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = arguments.get("serial", "virtual");
        d_tree->add("eeprom", eeprom);
        d_tree->publish("tick_rate", [this] { return d_clock.hertz(); })
            .add_coerced_subscriber([this](double hertz) { d_clock.set_hertz(hertz); });
        add_references();
        add_time();
        add_gpio();
        d_tx.add_properties(*d_tree, d_rx);
        d_rx.add_properties(*d_tree, d_tx);
        for (const auto& dsp : d_tree->list("/mboards/0/rx_dsps"))
            d_tree->create<uhd::stream_cmd_t>("/mboards/0/rx_dsps/" + dsp + "/stream_cmd")
                .add_coerced_subscriber([this](const auto& command) {
                    apply_stream_command(command, *d_time, *d_start);
                });
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        const auto stream = stream_for(d_tx, arguments);
        const auto on_burst = d_tx.drives_pins(stream) ? edge_at_burst() : [](double) {};
        return attached(make_tx_streamer(stream, d_extra_delay, on_burst), stream);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        const auto stream = stream_for(d_rx, arguments);
        const auto restarts = d_model.kind == family::b2xx ? nullptr : d_commands;
        return attached(make_rx_streamer(stream, d_start, restarts), stream);
    }

    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    void add_references()
    {
        d_tree->add("clock_source/options", d_model.clock_sources);
        d_tree->publish("clock_source/value", [this] { return d_references.clock_source(); })
            .add_coerced_subscriber([this](auto name) { d_references.set_clock_source(name); });
        d_tree->add("time_source/options", d_references.time_sources());
        d_tree->publish("time_source/value", [this] { return d_references.time_source(); })
            .add_coerced_subscriber([this](auto name) { d_references.set_time_source(name); });
        d_tree->publish("sensors/ref_locked", [this] {
            return uhd::sensor_value_t("Ref", d_references.is_locked(), "locked", "unlocked");
        });
    }

    void add_time()
    {
        using uhd::time_spec_t;
        const auto read_time = [this] {
            d_commands->wait_until_empty();
            return time_spec_t(d_time->now());
        };
        d_tree->publish("time/now", read_time).add_coerced_subscriber([this](time_spec_t time) {
            d_time->set_now(time.get_real_secs());
        });
        const auto read_pps = [this] {
            return time_spec_t(d_references.has_pps() ? d_time->last_pps() : 0.);
        };
        d_tree->publish("time/pps", read_pps).add_coerced_subscriber([this](time_spec_t time) {
            if (d_references.has_pps())
                d_time->set_next_pps(time.get_real_secs());
        });
        d_command_time = &d_tree->add("time/cmd", time_spec_t());
    }

    void add_gpio()
    {
        for (const auto& bank : d_model.gpio_banks) {
            const auto& modes = d_tree->add("gpio/" + bank + "/CTRL", strings(32, "GPIO"));
            const auto& directions = d_tree->add("gpio/" + bank + "/DDR", strings(32, "INPUT"));
            auto& levels = d_tree->add("gpio/" + bank + "/OUT", uint32_t(0));
            for (const auto* state : atr_states)
                d_tree->add("gpio/" + bank + '/' + state, uint32_t(0));
            if (bank == d_model.gpio_banks[0])
                levels.add_coerced_subscriber([this, &modes, &directions](uint32_t pins) {
                    write_pins(pins, modes.get(), directions.get());
                });
        }
        if (d_model.kind == family::b2xx)
            return;
        // On an RFNoC device, a bank name without a slot letter means slot A. For example, FP0 is
        // an alias of FP0A.
        const auto first = "gpio/" + d_model.gpio_banks[0],
                   bare = first.substr(0, first.size() - 1);
        for (const std::string attribute : {"/CTRL", "/DDR", "/OUT"})
            d_tree->add_alias(bare + attribute, first + attribute);
        for (const auto* state : atr_states)
            d_tree->add_alias(bare + '/' + state, first + '/' + state);
        d_tree->hide(bare);
        if (d_model.kind == family::x3xx)
            return;
        // UHD would list GPIO banks for each daughterboard, which an N3xx or X4xx does not have.
        d_tree->hide("dboards/A");
        d_tree->hide("dboards/B");
    }

    /// Returns a callback for the start of each TX burst. The callback triggers the sequencer if
    /// the burst raises a GPIO pin under ATR control. The ATR state changes from idle to TX, or
    /// from RX to full duplex if the radio is also receiving.
    std::function<void(double)> edge_at_burst() const
    {
        return [tree = d_tree, air = d_air, start = d_start, &model = d_model](double time) {
            const auto bank = "/mboards/0/gpio/" + model.gpio_banks[0] + '/';
            const auto level = [&](const char* state) {
                return tree->access<uint32_t>(bank + state).get();
            };
            const uint32_t rising = std::isnan(*start) ? level("ATR_TX") & ~level("ATR_0X")
                                                       : level("ATR_XX") & ~level("ATR_RX");
            const uint32_t driven =
                outputs_in(automatic, tree->access<strings>(bank + "CTRL").get(),
                           tree->access<strings>(bank + "DDR").get());
            if (rising & driven & model.wired_pins)
                air->give_edge(time);
        };
    }

    void write_pins(uint32_t pins, const strings& modes, const strings& directions)
    {
        const uint32_t driven = outputs_in(manual, modes, directions);
        // On an RFNoC device, a GPIO write is timed only if the first front end is in use. UHD sets
        // the command time only on front ends in use, and the GPIO pins belong to the first one.
        const double time = d_command_time->get().get_real_secs();
        const bool is_timed =
            time != 0 && (d_model.kind == family::b2xx || d_tx.uses_first_front_end() ||
                          d_rx.uses_first_front_end());
        d_commands->write_pins(is_timed ? d_time->to_air(time) : 0,
                               pins & driven & d_model.wired_pins);
    }

    stream stream_for(side& side, const uhd::stream_args_t& arguments) const
    {
        if (arguments.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP streams only fc32");
        const auto used = arguments.channels.empty() ? std::vector<size_t>{0} : arguments.channels;
        return {d_air, d_time, side.front_ends_for(used), side.sample_rate(used[0]),
                side.filters(used[0])};
    }

    /// Marks the front ends as in use for as long as `streamer` lives, and returns the streamer.
    template <class Streamer>
    Streamer attached(Streamer streamer, const stream& stream) const
    {
        for (const auto& front_end : stream.front_ends)
            front_end->streamer = streamer;
        if (d_model.kind == family::b2xx && d_tx.streaming() + d_rx.streaming() == 3)
            throw uhd::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
        return streamer;
    }

    const model& d_model;
    const double d_extra_delay;
    const std::shared_ptr<desk_connection> d_desk;
    const std::shared_ptr<air> d_air;
    const std::shared_ptr<timekeeper> d_time;
    master_clock d_clock;
    references d_references;
    const std::shared_ptr<command_queue> d_commands;
    side d_tx, d_rx;
    const std::shared_ptr<property_tree> d_tree = std::make_shared<property_tree>();
    uhd::property<uhd::time_spec_t>* d_command_time = nullptr;
    const start_time d_start = std::make_shared<std::atomic<double>>(NAN);
};

/// Finds the virtual device. UHD reuses an open device if its address matches. `master_clock_rate`
/// is removed from the address, so that it has no effect when the device is opened a second time,
/// as on a real USRP.
uhd::device_addrs_t find(uhd::device_addr_t hint)
{
    if (hint.get("type", "") != "virtual")
        return {};
    if (hint.has_key("master_clock_rate"))
        hint.pop("master_clock_rate");
    return {hint};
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
