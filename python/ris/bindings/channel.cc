// What every channel model does on NumPy arrays.
#include "bindings.h"

#include "channel/propagation.h"

namespace gr::ris {
namespace {

channel_state state_of(array<cfloat> cascade, const std::optional<array<cfloat>>& direct,
                       whole seed, whole frame)
{
    if (cascade.ndim() == 1)
        cascade = cascade.reshape({py::ssize_t(1), cascade.size(), py::ssize_t(1)});
    if (cascade.ndim() != 3)
        refuse("`cascade` must have the shape (receivers, elements, transmitters), but has ",
               shape_of(cascade));
    channel_state state(checked_shape(cascade.shape(2), cascade.shape(0), cascade.shape(1)));
    state.seed = checked_count("seed", seed, 0, limits::counter);
    state.frame = checked_count("frame", frame, 0, limits::counter);
    check_finite("cascade", cascade);
    const array<cfloat> by_path = cascade.attr("transpose")(0, 2, 1);
    std::copy_n(by_path.data(), by_path.size(), state.cascade.begin());

    if (direct) {
        if (size_t(direct->size()) != state.direct.size() ||
            (direct->ndim() > 1 && direct->shape(0) != cascade.shape(0)))
            refuse("`direct` must have the shape (", cascade.shape(0), ", ", cascade.shape(2),
                   "), but has ", shape_of(*direct));
        check_finite("direct", *direct);
        std::copy_n(direct->data(), direct->size(), state.direct.begin());
    }
    return state;
}

py::tuple propagate(channel_model::sptr channel, const codebook& book,
                    const array<cfloat>& carriers, const array<double>& patterns, double snr_db,
                    whole frame)
{
    const auto [transmitters, receivers, elements, mirrors] = channel->shape();
    const size_t slots = row_length("carriers", carriers, transmitters);
    const auto indices = whole_numbers<uint32_t>("patterns", patterns, book.patterns());
    if (indices.size() != slots)
        refuse("`carriers` has ", slots, " slots, but `patterns` has ", indices.size());
    if (slots > channel->frame_length())
        refuse("`carriers` has ", slots, " slots, but the channel's `frame_length` is ",
               channel->frame_length());
    const double noise_power = noise_power_at(snr_db);

    propagation air(channel->shape());
    air.draw(*channel, checked_count("frame", frame, 0, limits::counter));
    air.load(book);
    auto received = new_array<cfloat>({receivers, slots});
    air.send({carriers.data(), transmitters, slots}, indices.data(), 0, slots, noise_power,
             {received.mutable_data(), receivers, slots});
    return py::make_tuple(received, csi(air.probe(book, noise_power)));
}

template <auto draw>
channel_state state_by(const channel_model& channel, whole frame)
{
    channel_state state(channel.shape());
    (channel.*draw)(checked_count("frame", frame, 0, limits::counter), state);
    return state;
}

void bind_state(py::module_& module)
{
    py::class_<channel_state>(module, "channel_state", R"(
What a scheme designs from: the cascade C[r, n, t] = G[r, n] H[n, t], shaped
(receivers, elements, transmitters), and the direct path, shaped (receivers, transmitters).
With one antenna a side, a flat cascade and a single number will do. For mirrors, the cascade is the
table of gains, with an antenna's states in place of elements.

A design that makes random choices takes them from `seed` and `frame`.)")
        .def(py::init(&state_of), "cascade"_a, "direct"_a = py::none(), py::kw_only(), "seed"_a = 1,
             "frame"_a = 0)
        .def_readonly("seed", &channel_state::seed)
        .def_readonly("frame", &channel_state::frame)
        .def_property_readonly(
            "cascade",
            [](const channel_state& self) {
                const auto [transmitters, receivers, elements, mirrors] = self.shape;
                return new_array({receivers, transmitters, elements}, self.cascade.data())
                    .attr("transpose")(0, 2, 1);
            })
        .def_property_readonly("direct", [](const channel_state& self) {
            return new_array({self.shape.receivers, self.shape.transmitters}, self.direct.data());
        });
}

void bind_model(py::module_& module)
{
    using model = channel_model;
    py::class_<model, model::sptr>(module, "channel_model",
                                   "The channel of every frame, as a function of seed and frame.")
        .def_property_readonly("transmitters",
                               [](const model& self) { return self.shape().transmitters; })
        .def_property_readonly("receivers",
                               [](const model& self) { return self.shape().receivers; })
        .def_property_readonly("elements", [](const model& self) { return self.shape().elements; })
        .def_property_readonly("frame_length", &model::frame_length,
                               "Slots over which the channel stands still.")
        .def_property_readonly("seed", &model::seed)
        .def_property_readonly("fades", &model::fades,
                               "Whether some frames are better than others.")
        .def("__str__",
             [](const model& self) {
                 return "{} Tx, {} Rx"_s.format(self.shape().transmitters, self.shape().receivers);
             })
        .def_property_readonly("coherence_frames", &model::coherence_frames,
                               "About how many frames in a row depend on each other.")
        .def_property_readonly("draws", &model::draws,
                               "After how many frames the channels come round again, or None.")
        .def("state", &state_by<&model::draw>, "frame"_a = 0, "The true channel of one frame.")
        .def("feedback", &state_by<&model::feed_back>, "frame"_a = 0,
             "What the transmitter is told of one frame's channel.")
        .def("propagate", &propagate, "codebook"_a, "carriers"_a, "patterns"_a, "snr_db"_a,
             "frame"_a = 0, R"(
Sends up to one frame of slots, exactly as the channel emulator would.

`carriers` is shaped (transmitters, slots), and `patterns` has one index into `codebook` a slot.
`snr_db` is 1/N0 for a unit-energy carrier; infinity switches the noise off.
Returns the received samples, shaped (receivers, slots), and their `csi`.)");
}

} // namespace

void bind_channel(py::module_& module)
{
    bind_state(module);
    bind_model(module);
}

} // namespace gr::ris
