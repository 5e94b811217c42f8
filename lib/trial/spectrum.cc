#include "trial/spectrum.h"

#include "trial/transmit_chain.h"

#include <algorithm>
#include <numeric>

namespace gr::ris {
namespace {

class histogram
{
public:
    void add(float distance, double weight)
    {
        uint32_t bits;
        std::memcpy(&bits, &distance, sizeof bits);
        d_weights[(bits & 0x7fffffff) >> spectrum::dropped_bits] += weight;
    }

    spectrum result(double scale) const
    {
        spectrum used;
        for (uint32_t bin = 0; bin < d_weights.size(); bin++)
            if (const uint32_t bits = bin << spectrum::dropped_bits; d_weights[bin] != 0) {
                std::memcpy(&used.distances.emplace_back(), &bits, sizeof bits);
                used.weights.push_back(d_weights[bin] * scale);
            }
        return used;
    }

private:
    std::vector<double> d_weights = std::vector<double>(1u << (31 - spectrum::dropped_bits));
};

/// Computes the noiseless received point of every label. A point has one value per slot and
/// receiver.
class received_points
{
public:
    received_points(const scheme& scheme, const channel_model& channel)
        : count(size_t(1) << checked_count("bits_per_symbol", scheme.format().bits, 1,
                                           spectrum::max_symbol_bits)),
          slots(scheme.format().slots), dimensions(slots * scheme.shape().receivers),
          d_chain(scheme, channel), d_chunk(scheme.shape(), count * slots), d_labels(count)
    {
        // This call only checks that the channel suits the scheme.
        symbols_per_frame(scheme, channel);
        std::iota(d_labels.begin(), d_labels.end(), 0);
    }

    void draw(uint64_t frame)
    {
        d_chain.transmit->map(d_chain.start_frame(frame), d_labels.data(), count,
                              d_chunk.carriers_out, d_chunk.patterns.data());
        if (d_chain.channel.network() && d_chain.channel.network()->is_active)
            refuse(
                "an active surface has no exact error rate, because its gain depends on the SNR");
        d_chain.air.send(d_chunk.carriers_in, d_chunk.patterns.data(), 0, count * slots, 0,
                         d_chunk.received_out);
    }

    /// Calls `use(dimension, step)` for each component of the vector from point `from` to point
    /// `to`.
    template <class Use>
    void each_step(size_t from, size_t to, Use use) const
    {
        const cfloat* row = d_chunk.received.data();
        for (size_t first = 0; first < dimensions; first += slots, row += count * slots)
            for (size_t slot = 0; slot < slots; slot++)
                use(first + slot,
                    cdouble(row[to * slots + slot]) - cdouble(row[from * slots + slot]));
    }

    const size_t count, slots, dimensions;

private:
    transmit_chain d_chain;
    chunk_buffers d_chunk;
    std::vector<uint32_t> d_labels;
};

/// Describes a constellation point's distance from a ray. Here a ray is a half-line that starts at
/// the transmitted point and runs in one direction of the noise. At distance r along the ray, the
/// squared distance to the constellation point is r^2 + offset - slope * r.
struct candidate {
    double offset, slope;
    uint32_t label;
};

/// Moves outwards along a ray, and records each distance at which the nearest point changes. The
/// lowest label wins a tie, as it does in the detectors.
void walk_ray(uint32_t sent, std::vector<candidate>& candidates, histogram& borders)
{
    const auto wrong_bits = [sent](uint32_t label) { return __builtin_popcount(label ^ sent); };
    candidate nearest = *std::min_element(candidates.begin(), candidates.end(),
                                          [](auto& a, auto& b) { return a.offset < b.offset; });
    borders.add(0, wrong_bits(nearest.label));
    for (size_t left = candidates.size();;) {
        double radius = HUGE_VAL;
        candidate next{};
        size_t kept = 0;
        for (size_t i = 0; i < left; i++) {
            const candidate one = candidates[kept] = candidates[i];
            const double gain = one.slope - nearest.slope, lag = one.offset - nearest.offset;
            kept += gain > 0;
            if (gain > 0 && lag < radius * gain) {
                radius = lag / gain;
                next = one;
            }
        }
        if (radius == HUGE_VAL)
            return;
        borders.add(radius, wrong_bits(next.label) - wrong_bits(nearest.label));
        nearest = next;
        left = kept;
    }
}

} // namespace

spectrum pair_spectrum(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                       size_t frames)
{
    received_points points(scheme, channel);
    histogram pairs;
    for (size_t i = 0; i < frames; i++) {
        points.draw(first_frame + i);
        for (size_t one = 0; one < points.count; one++)
            for (size_t other = 0; other < one; other++) {
                double squared = 0;
                points.each_step(one, other,
                                 [&](size_t, cdouble step) { squared += std::norm(step); });
                pairs.add(std::sqrt(squared), __builtin_popcount(one ^ other));
            }
    }
    return pairs.result(2.0 / points.count);
}

spectrum border_spectrum(const scheme& scheme, const channel_model& channel, uint64_t first_frame,
                         size_t frames)
{
    received_points points(scheme, channel);
    histogram borders;
    std::vector<candidate> candidates(points.count);
    std::vector<cfloat> directions(spectrum::rays * points.dimensions);
    uint32_t words[spectrum::rays];
    for (uint64_t frame = first_frame; frame < first_frame + frames; frame++) {
        points.draw(frame);
        simd::gaussians({channel.seed(), simd::purpose::rays, 0, frame}, 0, directions.size(), 0, 1,
                        directions.data());
        simd::random_words({channel.seed(), simd::purpose::rays, 1, frame}, 0, spectrum::rays,
                           words);
        for (size_t ray = 0; ray < spectrum::rays; ray++) {
            const cfloat* direction = &directions[ray * points.dimensions];
            double length = 0;
            for (size_t d = 0; d < points.dimensions; d++)
                length += std::norm(direction[d]);
            const double scale = 2 / std::sqrt(length);
            const uint32_t sent = words[ray] % points.count;
            for (uint32_t label = 0; label < points.count; label++) {
                candidate& one = candidates[label] = {0, 0, label};
                points.each_step(sent, label, [&](size_t d, cdouble step) {
                    one.offset += std::norm(step);
                    one.slope += scale * (step * std::conj(cdouble(direction[d]))).real();
                });
            }
            walk_ray(sent, candidates, borders);
        }
    }
    return borders.result(1.0 / spectrum::rays);
}

} // namespace gr::ris
