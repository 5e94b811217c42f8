#include <gnuradio/ris/polarized_channel.h>

#include "channel/multipath.h"
#include "checks.h"

namespace gr::ris {
namespace {

double radians(const char* name, double degrees, double low, double high)
{
    return checked_number(name, degrees, low, high) * M_PI / 180;
}

class polarized_channel_impl : public polarized_channel
{
public:
    polarized_channel_impl(const surface& surface, const polarized_options& options)
        : polarized_channel(dual_polarized_shape(surface), options.frame_length, options.seed,
                            {surface}),
          d_gain_db(options.gain_db),
          d_rotation(radians("rotation_deg", options.rotation_deg, -360, 360)),
          d_rate(radians("rotation_deg_per_slot", options.rotation_deg_per_slot, -180, 180)),
          d_error(radians("rotation_error_deg", options.rotation_error_deg, 0, 360)),
          d_multipath({"", 0}, options.multipath)
    {
        const double column_step =
            M_PI * (std::sin(radians("source_angle_deg", options.source_angle_deg, -90, 90)) +
                    std::sin(radians("target_angle_deg", options.target_angle_deg, -90, 90)));
        const double magnitude =
            std::sqrt(2 * power_gain("gain_db", options.gain_db)) / surface.elements();
        for (size_t n = 0; n < surface.elements(); n++)
            d_paths.emplace_back(std::polar(magnitude, column_step * (n % surface.columns())));
    }

    double gain_db() const override { return d_gain_db; }
    bool fades() const override { return d_error != 0 || d_rate != 0 || rays() > 1; }
    bool is_constant() const override { return false; }
    size_t rays() const override { return d_multipath.rays(); }
    ray_delays delays() const override { return {d_multipath.delays(), d_multipath.delays()}; }

    void fill(channel_state& state) const override
    {
        cfloat random[2];
        simd::gaussians(state.stream(simd::purpose::polarization), 0, 2, 0, 1, random);
        cdouble carrier = std::polar<double>(1, std::arg(random[0]));
        if (rays() > 1) {
            const rician ray = d_multipath.ray(state.ray);
            cfloat gain;
            simd::gaussians(state.ray_stream(simd::purpose::reflected, state.ray), 0, 1,
                            ray.line_of_sight, ray.scattered, &gain);
            carrier *= cdouble(gain);
        }

        state.rotation_per_slot = d_rate;
        state.rotation_error = d_error * M_SQRT2 * random[1].real();

        std::fill(state.direct.begin(), state.direct.end(), 0);
        // The elements do not couple V to H. The receiver sees both axes rotated by `angle`.
        const double angle = d_rotation + d_rate * frame_length() * state.time();
        const double rotation[2][2] = {{std::cos(angle), std::sin(angle)},
                                       {-std::sin(angle), std::cos(angle)}};
        const size_t count = d_paths.size();
        for (size_t r = 0; r < 2; r++)
            for (size_t t = 0; t < 2; t++) {
                const auto factor = cfloat(carrier * rotation[r][t]);
                cfloat* cascade = &state.cascade[(r * 2 + t) * 2 * count + t * count];
                for (size_t n = 0; n < count; n++)
                    cascade[n] = factor * d_paths[n];
            }
    }

private:
    double d_gain_db;
    double d_rotation;
    double d_rate;
    double d_error;
    multipath d_multipath;
    std::vector<cfloat> d_paths;
};

} // namespace

polarized_channel::sptr polarized_channel::make(const surface& surface,
                                                const polarized_options& options)
{
    return std::make_shared<polarized_channel_impl>(surface, options);
}

} // namespace gr::ris
