#include <gnuradio/ris/fading_channel.h>

#include "channel/state.h"
#include "checks.h"
#include "simd/products.h"

#include <algorithm>

namespace gr::ris {
namespace {

/// The gain of one path: a fixed part of phase 0, plus a complex Gaussian.
struct rician {
    double fixed;
    double scattered;

    rician(const char* k_name, double k, double power)
    {
        const double scattered_share = 1 / (1 + checked_number(k_name, k, 0, HUGE_VAL));
        fixed = std::sqrt(power * (1 - scattered_share));
        scattered = std::sqrt(power * scattered_share);
    }

    double power() const { return fixed * fixed + scattered * scattered; }

    double mean_magnitude() const
    {
        const double k = std::pow(fixed / scattered, 2);
        if (k > 1000) // The Bessel functions overflow, and the series is exact to 1e-7.
            return fixed * (1 + 1 / (4 * k));
        return scattered * std::sqrt(M_PI) / 2 * std::exp(-k / 2) *
               ((1 + k) * std::cyl_bessel_i(0, k / 2) + k * std::cyl_bessel_i(1, k / 2));
    }

    void draw(const simd::random_stream& stream, size_t first, size_t count, cfloat* out) const
    {
        simd::gaussians(stream, first, count, float(fixed), float(scattered), out);
    }
};

double hop_power(const char* name, double gain_db)
{
    // Any weaker, and the product of two hops would come near the end of float32.
    return power_gain(name, checked_number(name, gain_db, -200, 100));
}

/// The mean of the square of the cascades' summed magnitudes.
double focused_power(const rician& incident, const rician& reflected, double elements)
{
    const double magnitude = incident.mean_magnitude() * reflected.mean_magnitude();
    return elements * incident.power() * reflected.power() +
           elements * (elements - 1) * magnitude * magnitude;
}

class fading_channel_impl : public fading_channel
{
public:
    fading_channel_impl(const surface& surface, const fading_options& options)
        : fading_channel(single_polarized_shape(surface, options.transmitters, options.receivers),
                         options.frame_length, options.seed),
          d_incident("incident_k", options.incident_k,
                     hop_power("incident_gain_db", options.incident_gain_db)),
          d_reflected("reflected_k", options.reflected_k,
                      hop_power("reflected_gain_db", options.reflected_gain_db)),
          d_direct("direct_k", options.direct_k,
                   checked_number("direct_ratio", options.direct_ratio, 0, 1e12) *
                       focused_power(d_incident, d_reflected, surface.elements()))
    {
    }

    bool fades() const override
    {
        return d_incident.scattered > 0 || d_reflected.scattered > 0 || d_direct.scattered > 0;
    }

    void fill(channel_state& state) const override
    {
        using simd::purpose;
        const auto [transmitters, receivers, elements, mirrors] = shape();
        for (size_t r = 0; r < receivers; r++)
            d_direct.draw(state.stream(purpose::direct, r), 0, transmitters,
                          &state.direct[r * transmitters]);

        // The first receiver's rows hold the incident hop until their own turn, which comes last.
        cfloat* incident = state.cascade.data();
        for (size_t t = 0; t < transmitters; t++)
            d_incident.draw(state.stream(purpose::incident, t), 0, elements,
                            incident + t * elements);
        constexpr size_t stretch = 128;
        cfloat reflected[stretch];
        for (size_t r = receivers; r-- > 0;)
            for (size_t n = 0; n < elements; n += stretch) {
                const size_t count = std::min(stretch, elements - n);
                d_reflected.draw(state.stream(purpose::reflected, r), n, count, reflected);
                for (size_t t = 0; t < transmitters; t++)
                    simd::multiply(reflected, incident + t * elements + n, count,
                                   &state.cascade[(r * transmitters + t) * elements + n]);
            }
    }

private:
    rician d_incident;
    rician d_reflected;
    rician d_direct;
};

} // namespace

fading_channel::sptr fading_channel::make(const surface& surface, const fading_options& options)
{
    return std::make_shared<fading_channel_impl>(surface, options);
}

} // namespace gr::ris
