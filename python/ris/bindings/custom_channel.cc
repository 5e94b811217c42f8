// A channel model whose frames come from a Python function.
#include "bindings.h"

#include <gnuradio/ris/channel_model.h>

#include "channel/state.h"

namespace gr::ris {
namespace {

using delay_list = std::optional<std::vector<double>>;

/// Calls the user's `draw`, which takes the ray's number only if the channel has `delays`. The
/// caller must hold the GIL.
channel_state call_draw(const py::function& draw, uint64_t seed, int64_t frame,
                        const delay_list& delays, size_t ray = 0)
{
    const py::object state = delays ? draw(seed, frame, ray) : draw(seed, frame);
    if (!py::isinstance<channel_state>(state))
        refuse("`draw` must return a ris.channel_state, but returned ",
               std::string(py::repr(py::type::of(state))));
    return state.cast<channel_state>();
}

std::string shape_text(const link_shape& shape)
{
    return "({}, {}, {})"_s.format(shape.receivers, shape.elements, shape.transmitters);
}

void check_cascade_shape(const link_shape& drawn, const link_shape& needed, int64_t frame)
{
    if (shape_text(drawn) != shape_text(needed))
        refuse("`draw` must give a cascade of the shape (receivers, elements, transmitters) = ",
               shape_text(needed), ", but gave ", shape_text(drawn), " for frame ", frame);
}

/// Returns the link's shape, taking the numbers of antennas from frame 0. Throws if `draw` is not
/// repeatable, or if its result does not fit the surface.
link_shape shape_drawn_by(const py::function& draw, const std::optional<surface>& surface,
                          uint64_t seed, const delay_list& delays)
{
    const auto first = call_draw(draw, seed, 0, delays), again = call_draw(draw, seed, 0, delays);
    if (first.cascade != again.cascade || first.direct != again.direct)
        refuse("`draw` gave two different channels for frame 0: it must take its random numbers "
               "from its arguments, as np.random.default_rng([seed, frame]) does");
    const auto& drawn = first.shape;
    const auto needed = !surface ? mirror_shape(std::ilogb(drawn.elements), drawn.receivers)
                        : surface->polarizations() == 2
                            ? dual_polarized_shape(*surface)
                            : single_polarized_shape(*surface, drawn.transmitters, drawn.receivers);
    check_cascade_shape(drawn, needed, 0);
    return needed;
}

const delay_list& checked_delays(const delay_list& delays)
{
    if (delays && (delays->empty() || delays->size() > limits::rays))
        refuse("`delays` must list 1 to ", limits::rays, " rays, but lists ", delays->size());
    for (const double seconds : delays.value_or(std::vector<double>()))
        checked_number("delays", seconds, 0, 1e4);
    return delays;
}

class custom_channel : public channel_model
{
public:
    custom_channel(const std::optional<surface>& surface, const py::function& draw,
                   whole frame_length, whole seed, whole coherence_frames,
                   std::optional<whole> draws, const delay_list& delays)
        : channel_model(
              shape_drawn_by(draw, surface, checked_count("seed", seed, 0, limits::counter),
                             checked_delays(delays)),
              frame_length, seed, surface ? std::vector{*surface} : std::vector<ris::surface>()),
          d_draw(shared_with_threads(draw)), d_delays(delays),
          d_coherence_frames(checked_count("coherence_frames", coherence_frames, 1, most_frames))
    {
        if (network())
            refuse("a custom channel has only cascades, but a STAR, active, connected or coupled "
                   "surface "
                   "needs the two hops");
        if (draws)
            d_draws = checked_count("draws", *draws, 1, most_frames);
    }

    bool fades() const override { return d_draws != 1; }
    uint64_t coherence_frames() const override { return d_coherence_frames; }
    std::optional<uint64_t> draws() const override { return d_draws; }
    size_t rays() const override { return d_delays ? d_delays->size() : 1; }
    ray_delays delays() const override
    {
        return d_delays ? ray_delays{*d_delays, *d_delays} : ray_delays();
    }

private:
    static constexpr int64_t most_frames = 1'000'000'000;

    void fill(channel_state& state) const override
    {
        // Delayed feedback asks for negative frame numbers, which a user's function would not
        // expect, so frame 0 is used instead.
        int64_t frame = std::max<int64_t>(state.time(), 0);
        if (d_draws)
            frame %= *d_draws;
        const py::gil_scoped_acquire locked;
        const auto drawn = call_draw(*d_draw, seed(), frame, d_delays, state.ray);
        check_cascade_shape(drawn.shape, shape(), frame);
        std::copy(drawn.cascade.begin(), drawn.cascade.end(), state.cascade.begin());
        std::copy(drawn.direct.begin(), drawn.direct.end(), state.direct.begin());
    }

    std::shared_ptr<py::function> d_draw;
    delay_list d_delays;
    uint64_t d_coherence_frames;
    std::optional<int64_t> d_draws;
};

} // namespace

void bind_custom_channel(py::module_& module)
{
    py::class_<custom_channel, channel_model, std::shared_ptr<custom_channel>>(
        module, "custom_channel", py::dynamic_attr(), R"(
A channel model of your own, such as a ray tracer's. `draw(seed, frame)` returns the `channel_state`
of one frame, whose cascade has the shape (receivers, elements, transmitters) and holds linear
amplitude gains. The channel stays constant for the `frame_length` slots of a frame.

`draw` must depend on its two arguments alone, because the modulator and the emulator each call it,
from several threads and for frames in any order. Frames count from 0.

surface: the `ris.surface`, or None for STCM's mirrors.
coherence_frames: roughly how many consecutive frames are correlated. A larger value widens the
    confidence intervals of a sweep.
draws: the number of frames that `draw` can supply, if it is limited. After that many frames, the
    channel repeats from frame 0.
delays: for a wideband channel, the delay of each of up to 256 rays, in seconds. `draw` is then
    called as `draw(seed, frame, ray)`, and returns that ray's gains at the carrier frequency.)")
        .def(py::init<const std::optional<surface>&, const py::function&, whole, whole, whole,
                      std::optional<whole>, const delay_list&>(),
             "surface"_a, "draw"_a, py::kw_only(), "frame_length"_a = 1024, "seed"_a = 1,
             "coherence_frames"_a = 1, "draws"_a = py::none(), "delays"_a = py::none());
}

} // namespace gr::ris
