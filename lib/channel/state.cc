#include "channel/state.h"

#include <gnuradio/ris/channel_model.h>

#include "checks.h"

namespace gr::ris {

channel_model::channel_model(const link_shape& shape, int64_t frame_length, int64_t seed)
    : d_shape(shape),
      d_frame_length(checked_count("frame_length", frame_length, 1, limits::frame_length)),
      d_seed(checked_count("seed", seed, 0, limits::counter))
{
}

channel_state::channel_state(const link_shape& shape)
    : shape(shape), direct(shape.receivers * shape.transmitters),
      cascade(direct.size() * shape.elements)
{
}

link_shape checked_shape(int64_t transmitters, int64_t receivers, int64_t elements)
{
    checked_count("transmitters", transmitters, 1, limits::antennas);
    checked_count("receivers", receivers, 1, limits::antennas);
    checked_count("elements", elements, 1, limits::elements);
    if (transmitters * receivers * elements > limits::table_entries)
        refuse("`transmitters` x `receivers` x `elements` may be at most ", limits::table_entries,
               ", but is ", transmitters, " x ", receivers, " x ", elements);
    return {size_t(transmitters), size_t(receivers), size_t(elements)};
}

void check_same_shape(const link_shape& scheme, const link_shape& channel)
{
    const auto compare = [](const char* what, size_t needed, size_t given) {
        if (needed != given)
            refuse("the number of ", what, " is ", needed, " in the scheme, but ", given,
                   " in the channel");
    };
    compare("elements", scheme.elements, channel.elements);
    compare("transmitters", scheme.transmitters, channel.transmitters);
    compare("receivers", scheme.receivers, channel.receivers);
}

double noise_power_at(double snr_db)
{
    if (snr_db == HUGE_VAL)
        return 0;
    return std::pow(10, -checked_number("snr_db", snr_db, -300, 600) / 10);
}

} // namespace gr::ris
