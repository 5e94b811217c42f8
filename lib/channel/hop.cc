#include "channel/hop.h"

namespace gr::ris {

hop::hop(const scene& scene, const scene_path& path, const multipath& rays,
         const placed_surface& placed, const std::vector<radiator>& antennas)
    : d_elements(placed.grid().elements()), d_polarizations(placed.grid().polarizations()),
      d_rays(rays), d_los_gains(antennas.size() * d_polarizations * d_polarizations * d_elements)
{
    if (!path.law)
        d_waves.emplace(placed.grid(), scene);
    const radiator& middle = placed.middle();
    const rician& statistics = rays.total();
    for (size_t a = 0; a < antennas.size(); a++) {
        const vector3 out = (antennas[a].centre - middle.centre).unit();
        d_directions.push_back({out.dot(middle.front), out.dot(middle.polarizations[1]),
                                -out.dot(middle.polarizations[0])});
        for (size_t n = 0; n < d_elements; n++) {
            const radiator element = placed.seen_from(antennas[a], placed.element(n));
            const los_path line(antennas[a], element, placed.wavelength(), path.law);
            for (size_t of_port = 0; of_port < d_polarizations; of_port++)
                for (size_t of_element = 0; of_element < d_polarizations; of_element++)
                    d_los_gains[((a + of_port) * d_polarizations + of_element) * d_elements + n] =
                        cfloat(line.gain * line.coupling(of_port, of_element) *
                               statistics.line_of_sight);
            // Scattering depolarizes the wave, so its power is split equally between V and H.
            if (statistics.scattered > 0)
                d_deviations.push_back(std::abs(line.gain) * statistics.scattered /
                                       std::sqrt(d_polarizations));
        }
    }
}

void hop::draw(size_t port, size_t ray, const scattering& scatter, simd::random_stream stream,
               cfloat* gains, size_t stride) const
{
    const size_t antenna = port / d_polarizations;
    const uint32_t first_stream = stream.antenna;
    const float los_weight = ray == 0, scattered_weight = d_rays.scattered_share(ray);
    for (size_t of_element = 0; of_element < d_polarizations; of_element++, gains += stride) {
        const size_t row = port * d_polarizations + of_element;
        const cfloat* los_gain = &d_los_gains[row * d_elements];
        if (scattered_weight == 0) {
            if (ray == 0)
                std::copy_n(los_gain, d_elements, gains);
            else
                std::fill_n(gains, d_elements, 0);
            continue;
        }
        stream.antenna = first_stream + row;
        if (d_waves)
            d_waves->draw(scatter, stream, d_directions[antenna], gains);
        else
            scatter.draw(stream, {"", 0}, d_elements, gains);
        for (size_t n = 0; n < d_elements; n++)
            gains[n] = los_gain[n] * los_weight +
                       gains[n] * (d_deviations[antenna * d_elements + n] * scattered_weight);
    }
}

} // namespace gr::ris
