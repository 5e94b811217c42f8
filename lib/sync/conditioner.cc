#include "sync/conditioner.h"

#include "sync/external_carrier.h"
#include "sync/layout.h"

#include <algorithm>

namespace gr::ris {
namespace {

using layout::echo_slots;

/// The equalizer's impulse response may last this many slots on each side. For an echo of -2 dB
/// that is four slots late, the response has decayed by 60 dB by then.
constexpr double equalizer_slots = 128;
/// Tones with less than this share of the received power do no harm.
constexpr double least_tone_share = 1e-5;

/// Returns `count` samples of a BPSK waveform with rectangular pulses, whose first slot starts at
/// the time `start`. A sample that spans two slots is their weighted mean. Samples before and after
/// the slots are zero.
std::vector<float> waveform(const std::vector<float>& signs, double start, double period,
                            size_t count)
{
    const auto sign_at = [&](double slot) {
        return slot >= 0 && slot < signs.size() ? signs[size_t(slot)] : 0;
    };
    std::vector<float> samples(count);
    for (size_t n = 0; n < count; n++) {
        const double slot = std::floor((n - start) / period),
                     share = std::min(1., start + (slot + 1) * period - n);
        samples[n] = share * sign_at(slot) + (1 - share) * sign_at(slot + 1);
    }
    return samples;
}

/// Returns the frequency by which `received` differs from `expected`, in radians per sample. It is
/// the least-squares slope of their phase difference, which must be small.
double frequency_error(const sample_block& received, const sample_block& expected)
{
    double slope = 0, weight = 0;
    for (size_t antenna = 0; antenna < received.antennas(); antenna++)
        for (size_t n = 0; n < received.length(); n++) {
            const double time = n - (received.length() - 1) / 2.;
            const cdouble model = expected[antenna][n];
            slope += time * (std::conj(model) * cdouble(received[antenna][n])).imag();
            weight += time * time * std::norm(model);
        }
    return weight > 0 ? slope / weight : 0;
}

} // namespace

conditioner::conditioner(const matched_filter& input, double guard)
    : d_input(input), d_period(input.period()),
      d_output(input.antennas(), d_period, guard, input.is_external()),
      d_tone_finder(layout::lead_in * d_period), d_preamble_fft(2 * layout::preamble * d_period),
      d_equalizer(equalizer_slots * d_period),
      // The training leaves out both ends, where echoes of unknown slots arrive.
      d_training_length((layout::lead_in - 2 * echo_slots - 1) * d_period)
{
}

void conditioner::begin(double start, double dc)
{
    d_start = start;
    d_origin = std::llround(start + echo_slots * d_period);
    d_dc = dc;
    d_cfo = 0;
    d_tones.clear();
    d_responses.clear();
    d_equalizes = false;
}

void conditioner::acquire()
{
    d_spike_power = 1e8 * d_input.samples(d_start, layout::preamble * d_period).power();
    auto lead_in = raw(d_origin, d_training_length);
    d_tones = d_tone_finder.extract(lead_in, least_tone_share * lead_in.power(), d_dc);
    find_preamble();
    condition(d_start + layout::lead_in * d_period);
}

/// Finds the start time and the CFO that maximise the correlation with the preamble. Unlike
/// `preamble_search`, this correlates samples rather than slots, so it can tell a CFO of +0.5
/// cycles per slot from one of -0.5.
void conditioner::find_preamble()
{
    const size_t length = layout::preamble * d_period;
    const auto preamble = waveform(layout::lead_in_signs({}), 0, d_period, length);
    const int64_t centre = std::llround(d_start), step = std::max(1., d_period / 4);
    const int64_t earliest = centre - 3 * step;
    auto samples = corrected(earliest, length + 6 * step);
    // An external carrier is among the tones that were just subtracted. Subtracting a steady tone
    // does not remove the carrier's slow phase and amplitude drift, so notch that out.
    for (size_t k = 0; d_input.is_external() && k < d_tones.size(); k++)
        notch(samples, d_tones[k].frequency, carrier_reach * d_period);
    sample_block despread(samples.antennas(), length);
    double strongest = 0, cfo = 0;
    for (int64_t first = earliest; first <= centre + 3 * step; first += step) {
        for (size_t antenna = 0; antenna < despread.antennas(); antenna++)
            for (size_t n = 0; n < length; n++)
                despread[antenna][n] = samples[antenna][first - earliest + n] * preamble[n];
        const auto powers = d_preamble_fft.periodogram(despread);
        const auto peak = std::max_element(powers.begin(), powers.end());
        if (*peak > strongest) {
            strongest = *peak;
            cfo = d_preamble_fft.frequency_of(peak - powers.begin());
            d_start = first;
        }
    }
    d_cfo = cfo;
}

void conditioner::train(const std::vector<float>& signs, double start, double cfo)
{
    // Round the start to a whole sample, where the matched filter needs no interpolation. The
    // equalizer absorbs the fractional delay.
    d_start = std::round(start);
    d_cfo += cfo / d_period;
    const size_t step = std::max(1., d_period / 8),
                 reach = size_t(echo_slots * d_period) / step * step;
    const echo_estimator echoes(
        waveform(signs, d_start - d_origin + reach, d_period, d_training_length + 2 * reach), reach,
        step);

    // Estimate the signal and the tones alternately, each after subtracting the latest estimate of
    // the other.
    double signal_power = 0, noise_power = 0;
    sample_block without_signal, wander;
    for (int round = 0; round < 2; round++) {
        auto received = corrected(d_origin, d_training_length);
        if (d_input.is_external() && round == 0)
            notch(received, 0, carrier_reach * d_period);
        else if (d_input.is_external())
            received -= wander;
        d_responses = echoes.estimate(received);
        auto signal = echoes.through(d_responses);
        const double error = frequency_error(received, signal);
        signal.shift_frequency(error, (d_training_length - 1) / 2.);
        signal.shift_frequency(d_cfo);
        d_cfo += error;

        auto rest = raw(d_origin, d_training_length);
        rest -= signal;
        without_signal = rest;
        signal_power = signal.power();
        d_tones = d_tone_finder.extract(rest, least_tone_share * signal_power, d_dc);
        if (d_input.is_external())
            wander = remove_wander(rest);
        noise_power = rest.power();
    }
    if (d_input.is_external())
        keep_carrier(std::move(without_signal), signal_power);

    use_equalizer(true);
    if (d_equalizes)
        d_equalizer.design(d_responses, std::max(noise_power / (d_period * signal_power), 1e-5));
    else
        d_start = start;
}

/// Removes the CFO from `rest`, and then notches out the band close to the carrier. Returns the
/// part that the notch removed, which is the carrier's wander.
sample_block conditioner::remove_wander(sample_block& rest) const
{
    rest.shift_frequency(-d_cfo);
    sample_block wander = rest;
    notch(rest, 0, carrier_reach * d_period);
    wander -= rest;
    return wander;
}

/// Takes the external carrier, and lines caused by its drift, off the list of tones to subtract, so
/// that they stay in the output. `rest` holds the training samples with the wanted signal
/// subtracted.
void conditioner::keep_carrier(sample_block rest, double signal_power)
{
    const auto from_carrier = [this](double frequency) {
        return std::remainder(frequency - d_cfo, 2 * M_PI);
    };
    const auto is_close = [&](const tone& each) {
        return std::abs(from_carrier(each.frequency)) * d_period < 2 * M_PI * carrier_width;
    };
    d_tones.erase(std::remove_if(d_tones.begin(), d_tones.end(), is_close), d_tones.end());
    for (const tone& each : d_tones)
        each.add_to(rest, -1);
    rest.shift_frequency(-d_cfo);
    if (is_close({d_dc, {}}))
        if (const auto dc = tone_beside_carrier(rest, from_carrier(d_dc), d_period)) {
            d_tones.push_back({d_dc, *dc});
            tone{from_carrier(d_dc), *dc}.add_to(rest, -1);
        }

    // A carrier that is stronger than the signal gives a more accurate CFO estimate.
    double carrier_power = 0;
    for (size_t antenna = 0; antenna < rest.antennas(); antenna++)
        carrier_power += std::norm(mean_of(rest[antenna], rest.length()));
    if (carrier_power > signal_power)
        d_cfo += carrier_frequency(rest, d_period);
}

bool conditioner::found_echoes() const
{
    return std::any_of(d_responses.begin(), d_responses.end(),
                       [](const auto& response) { return response.taps.size() > 1; });
}

void conditioner::condition(double end)
{
    const auto begin = int64_t(d_start - margin * d_period),
               stop = int64_t(end + margin * d_period);
    const int64_t overlap = d_equalizes ? d_equalizer.overlap() : 0,
                  length = d_equalizer.block_length(), step = length - 2 * overlap;
    d_output.restart(begin);
    for (int64_t first = begin; first < stop; first += step) {
        const int64_t count = std::min(step, stop - first);
        if (!d_equalizes) {
            d_output.append(corrected(first, count).streams(), count);
            continue;
        }
        // Pad the equalizer's input with zeros outside this burst, where the samples belong to
        // other bursts or may not have arrived yet. With an external carrier, pad with the
        // carrier's value instead, because a sudden step would make the equalizer ring.
        const int64_t from = std::max(begin, first - overlap),
                      to = std::min(stop, first + step + overlap);
        const auto inside = corrected(from, to - from);
        sample_block block(inside.antennas(), length);
        for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
            cfloat *const head = block[antenna] + (from - first + overlap), *const tail =
                                                                                std::copy_n(
                                                                                    inside[antenna],
                                                                                    to - from,
                                                                                    head);
            if (const size_t edge = margin * d_period; d_input.is_external()) {
                std::fill(block[antenna], head, cfloat(mean_of(head, edge)));
                std::fill(tail, block[antenna] + length, cfloat(mean_of(tail - edge, edge)));
            }
        }
        d_equalizer.filter(block);
        d_output.append(block.streams() + overlap, count);
    }
}

double conditioner::delay_spread() const
{
    double sum = 0, power = 0;
    for (const auto& response : d_responses) {
        sum += response.power * response.delay_spread();
        power += response.power;
    }
    return power > 0 ? sum / power : 0;
}

sample_block conditioner::raw(int64_t first, size_t count) const
{
    // Blank huge spikes. The FFT's rounding errors would spread such a spike over hundreds of
    // slots.
    auto block = d_input.samples(first, count);
    std::replace_if(
        block[0], block[0] + block.antennas() * count,
        [this](cfloat value) { return std::norm(cdouble(value)) > d_spike_power; }, 0);
    return block;
}

sample_block conditioner::corrected(int64_t first, size_t count) const
{
    auto block = raw(first, count);
    for (const tone& each : d_tones)
        each.add_to(block, -1, first - d_origin);
    if (d_cfo != 0)
        block.shift_frequency(-d_cfo, d_origin - first);
    return block;
}

} // namespace gr::ris
