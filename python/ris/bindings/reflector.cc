#include "bindings.h"
#include "given.h"
#include "patterns.h"

#include <gnuradio/ris/fading_channel.h>
#include <gnuradio/ris/polarized_channel.h>
#include <gnuradio/ris/reflector.h>

#include "blocks/reflector_surface.h"
#include "channel/state.h"

namespace gr::ris {
namespace {

// Every call that takes the block's mutex releases the GIL first. Otherwise it could deadlock,
// because the block's thread holds that mutex while a custom channel waits for the GIL.
using without_gil = py::call_guard<py::gil_scoped_release>;

/// Returns whether every value is the number of a state, and some value is not itself a state. All
/// zeros do not count, since that is how a surface is taken out of the room.
bool are_state_numbers(const std::vector<cfloat>& values, const std::vector<cfloat>& states)
{
    bool is_impossible = false;
    for (const cfloat value : values) {
        if (value != std::round(value.real()) || value.real() < 0 || value.real() >= states.size())
            return false;
        is_impossible |= std::find(states.begin(), states.end(), value) == states.end();
    }
    return is_impossible && largest_power(values) > 0;
}

void set_pattern(reflector& self, const py::object& given)
{
    const auto surface = unlocked([&] { return surface_of(self); });
    if (given.is_none())
        return unlocked([&] { self.set_pattern({}); });
    const auto coefficients = array<cfloat>::ensure(given);
    if (!coefficients || coefficients.ndim() == 0 || coefficients.size() == 0)
        refuse("a pattern must be an array of reflection coefficients");
    if (py::isinstance<array<uint8_t>>(given))
        refuse("a pattern must hold reflection coefficients, but uint8 suggests state numbers: "
               "give surface.states[numbers]");
    const auto values = pattern_of(coefficients, surface);
    if (surface && are_state_numbers(values, surface->states()))
        warn("a pattern holds reflection coefficients, but these values look like state numbers: "
             "give surface.states[numbers]");
    unlocked([&] { self.set_pattern(values); });
}

/// Warns if a fading channel still has the default `frame_length`. That default is meant as a
/// number of slots, but the reflector counts it in samples, which makes the frames very short.
void warn_of_short_frames(const channel_model& channel)
{
    const size_t usual = dynamic_cast<const polarized_channel*>(&channel)
                             ? polarized_options().frame_length
                             : fading_options().frame_length;
    if (channel.frame_length() != usual || !channel.fades() || channel.coherence_frames() > 1)
        return;
    // Compare two frames, because a custom channel reports that it fades even if its function
    // ignores the frame number.
    channel_state first(channel.shape()), second(channel.shape());
    channel.draw(0, first);
    channel.draw(1, second);
    if (first.cascade != second.cascade || first.direct != second.direct)
        warn("the channel's `frame_length` is the default, so the reflector draws a new channel "
             "every ",
             usual,
             " samples, which is slow and makes a steady signal jump: give the channel a longer "
             "`frame_length`, or a `doppler_per_frame`, which holds it still if it is 0");
}

void set_channel(reflector& self, given<channel_model> given_channel)
{
    const auto channel = given_channel.used_by("a reflector", propagation_methods);
    unlocked([&] { self.set_channel(channel); });
    warn_of_short_frames(*channel);
}

reflector::sptr make(given<channel_model> given_channel, double sample_rate,
                     std::optional<double> snr_db, const py::object& pattern, bool focus,
                     double passband, const std::optional<surface>& surface)
{
    const auto channel = given_channel.used_by("a reflector", propagation_methods);
    const auto block =
        reflector::make(channel, sample_rate, snr_db.value_or(HUGE_VAL), {passband, surface});
    if (focus && !surface && !channel->its_surface())
        warn("this channel names no surface, so the reflector focuses with any phase: "
             "give `surface` to use the states of real elements");
    warn_of_short_frames(*channel);
    if (!pattern.is_none())
        set_pattern(*block, pattern);
    block->set_focus(focus);
    return block;
}

void try_to_set(const py::object& self, const std::string& name, const py::object& value)
{
    try {
        self.attr(("set_" + name).c_str())(value);
    } catch (py::error_already_set& error) {
        if (!error.matches(PyExc_ValueError) && !error.matches(PyExc_TypeError))
            throw;
        gr::logger(self.cast<reflector&>().alias())
            .error("the new {} was ignored: {}", name, std::string(py::str(error.value())));
    }
}

} // namespace

void bind_reflector(py::module_& module)
{
    block_class<reflector>(module, "reflector", R"(
Passes any waveform through `channel`, while the surface holds a pattern.

Inputs: one complex stream per transmit antenna, at `sample_rate` samples per second. The channel's
    `frame_length` counts samples. A `ris_pattern` tag on the first input sets the pattern from
    that sample on.
Outputs: one complex stream per receive antenna. The samples and the tags are delayed by `delay()`
    samples.
Messages: `pattern` sets the pattern, and `done` then repeats the message. A message or a tag holds
    a u8vector of states, or a complex vector of coefficients. An invalid one is logged and ignored.

snr_db: 1/N0 in dB, where N0 is the noise power of one output sample. None means no noise.
pattern: each element's reflection coefficient. By default, every element is in its first state.
focus: whether the surface keeps itself focused, with ideal knowledge of the channel.
passband: the share of the sample rate in which the response is accurate, from 0.1 to 0.99.
surface: the surface whose states the patterns use. Only a channel from a file needs it.

Every method is safe to call while the flowgraph runs. If a method raises ValueError, the block
keeps its previous settings.)")
        .def(py::init(&make), "channel"_a, "sample_rate"_a, "snr_db"_a = py::none(), py::kw_only(),
             "pattern"_a = py::none(), "focus"_a = false,
             "passband"_a = reflector_options().passband, "surface"_a = py::none())
        .def("delay", &reflector::delay, without_gil(),
             "Returns the delay of the earliest path, in samples. Tags are delayed equally.")
        .def(
            "taps",
            [](reflector& self) {
                const auto taps = unlocked([&] { return self.taps(); });
                const size_t receivers = self.output_signature()->max_streams(),
                             transmitters = self.input_signature()->max_streams();
                return new_array({receivers, transmitters, taps.size() / receivers / transmitters},
                                 taps.data());
            },
            "Returns the present impulse responses, of shape (receivers, transmitters, taps).")
        .def(
            "pattern",
            [](reflector& self) {
                const auto coefficients = unlocked([&] { return self.pattern(); });
                return new_array({coefficients.size()}, coefficients.data());
            },
            "Returns the reflection coefficients that the surface holds now.")
        .def("set_pattern", &set_pattern, "coefficients"_a,
             "Sets each element's reflection coefficient at the carrier, and ends any focusing. "
             "None puts every element into its first state.")
        .def("set_focus", &reflector::set_focus, "focus"_a, without_gil(),
             "Starts focusing or, with False, returns to the last pattern that was set.")
        .def("snr_db", &reflector::snr_db,
             "Returns the SNR in dB, which is infinite without noise.")
        .def(
            "set_snr_db",
            [](reflector& self, std::optional<double> snr_db) {
                self.set_snr_db(snr_db.value_or(HUGE_VAL));
            },
            "snr_db"_a, "Changes the SNR, given in dB. None switches the noise off.")
        .def("set_sample_rate", &reflector::set_sample_rate, "sample_rate"_a, without_gil(),
             "Changes the sample rate, given in hertz.")
        .def("set_channel", &set_channel, "channel"_a,
             "Replaces the channel at once, by one with the same numbers of antennas and elements.")
        .def("try_to_set", &try_to_set, "name"_a, "value"_a,
             "Calls set_NAME(value), and logs a bad value instead of raising an error.");
}

} // namespace gr::ris
