#include <gnuradio/ris/geometric_channel.h>

#include "channel/scene_channel.h"

namespace gr::ris {

geometric_channel::sptr geometric_channel::make(const surface& surface,
                                                const geometric_options& options)
{
    const scene_surface placed = {{"surface_", "surface_position"},
                                  surface,
                                  options.surface_position,
                                  options.surface_orientation_deg,
                                  options.element_exponent};
    return scene_channel::make(
        {{{"source_", "source"}, options.source},
         {placed},
         {{{"receiver_", "receiver"}, options.receiver}},
         options.direct_gain_db.has_value(),
         {{"direct_", ""}, options.direct_k, options.direct_gain_db.value_or(0)},
         {{"incident_", ""}, options.incident_k},
         {{"reflected_", ""}, options.reflected_k},
         options.scatterers,
         options.angular_spread_deg,
         options.doppler_per_frame,
         options.multipath},
        options.frame_length, options.seed);
}

} // namespace gr::ris
