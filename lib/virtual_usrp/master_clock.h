#pragma once

#include "models.h"

#include <uhd/types/device_addr.hpp>
#include <uhd/version.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace gr::ris::virtual_usrp {

/// The radio's master clock, and the sample rates that its dividers can make from it.
class master_clock
{
public:
    master_clock(const model& model, const uhd::device_addr_t& arguments)
        : d_is_b2xx(model.kind == family::b2xx),
          d_hertz(arguments.cast("master_clock_rate", model.master_clocks_mhz[0] * 1e6)),
          d_automatic(d_is_b2xx && !arguments.has_key("master_clock_rate"))
    {
        const auto& listed = model.master_clocks_mhz;
        const auto is_chosen = [this](double mhz) { return std::abs(mhz * 1e6 - d_hertz) < 1; };
        if (d_is_b2xx ? d_hertz < 5e6 || d_hertz > highest_b2xx_clock
                      : std::none_of(listed.begin(), listed.end(), is_chosen))
            throw uhd::value_error("Invalid master clock rate: " + arguments["master_clock_rate"]);
    }

    double hertz() const { return d_hertz; }

    /// Sets a B2xx's master clock rate, and turns off its automatic choice. The other models ignore
    /// this call, and take their rate from the device arguments.
    void set_hertz(double hertz)
    {
        if (d_is_b2xx) {
            d_hertz = std::clamp(hertz, 5e6, highest_b2xx_clock);
            d_automatic = false;
        }
    }

    uhd::meta_range_t sample_rates() const
    {
        std::set<int, std::greater<>> divisors;
        const int most_half_bands = !d_is_b2xx && UHD_VERSION >= 4100000 ? 3 : 2;
        for (int half_bands = 0; half_bands <= most_half_bands; half_bands++)
            for (int cic = 1; cic <= (d_is_b2xx ? 128 : 255); cic++)
                divisors.insert(cic << half_bands);
        uhd::meta_range_t rates;
        for (const int divisor : divisors)
            rates.push_back(uhd::range_t(d_hertz / divisor));
        return rates;
    }

    /// Sets the sample rate of the DSP chain `dsp`, and returns the nearest rate that exists.
    /// `channels` is the number of channels of the widest streamer.
    double set_sample_rate(const std::string& dsp, double wanted, size_t channels)
    {
        if (d_automatic && wanted > highest_b2xx_clock / channels)
            throw uhd::value_error("Requested sampling rate exceeds maximum tick rate.");
        d_rates[dsp] = wanted;
        choose_automatically(channels);
        return d_rates[dsp] = sample_rates().clip(wanted, true);
    }

    /// Prepares the clock for a new streamer with `channels` channels. A B2xx's highest clock rate
    /// is divided by the number of channels, and this throws if the clock exceeds that limit.
    void prepare_for(size_t channels)
    {
        choose_automatically(channels);
        if (d_is_b2xx && d_hertz > highest_b2xx_clock / channels)
            throw uhd::value_error("current master clock rate exceeds maximum possible master "
                                   "clock rate when using 2 channels");
    }

private:
    static constexpr double highest_b2xx_clock = 61.44e6;

    /// Sets a B2xx's clock to a power of two times the least common multiple of all sample rates.
    /// If that multiple is too high, the clock stays as it is.
    void choose_automatically(size_t channels)
    {
        const double highest = highest_b2xx_clock / channels;
        int64_t common = 1;
        for (const auto& [dsp, rate] : d_rates)
            if (common <= highest)
                common = std::lcm(common, std::llround(rate));
        if (d_automatic && common > 1 && common <= highest)
            d_hertz = std::ldexp(common, std::ilogb(highest / common));
    }

    const bool d_is_b2xx;
    double d_hertz;
    bool d_automatic;
    std::map<std::string, double> d_rates;
};

} // namespace gr::ris::virtual_usrp
