#include <gnuradio/ris/sm.h>

#include "channel/phasor.h"
#include "schemes/constellation.h"
#include "schemes/focusing.h"
#include "schemes/transceiver.h"
#include "simd/nearest.h"

#include <numeric>

namespace gr::ris {
namespace {

constexpr size_t max_symbol_bits = 8;

/// A label consists of the antenna number followed by the carrier's label. The antenna number is
/// also the pattern index.
struct plan {
    plan(const surface& surface, const sm_options& options)
        : options(options),
          antenna_bits(checked_bits("receivers", options.receivers, 2, limits::scheme_antennas)),
          symbol_bits(checked_count("bits", options.bits, 0, max_symbol_bits)),
          shape(single_polarized_shape(surface, 1, options.receivers)),
          is_greedy(checked_choice("detector", options.detector, {"ml", "greedy"})),
          cophasing(surface, {1})
    {
        const bool is_qam =
            checked_choice("shape", options.shape, {"psk", "qam"}) && symbol_bits > 1;
        const auto points = is_qam ? grid_points(symbol_bits - symbol_bits / 2, symbol_bits / 2)
                                   : psk_points(symbol_bits);
        symbols.assign(points.begin(), points.end());

        book.element_groups.assign(shape.elements, 0);
        cophasing.lay_out(book, antennas());
        book.settings.resize(antennas());
        std::iota(book.settings.begin(), book.settings.end(), 0);
        book.probe_every_path(1);
    }

    symbol_format format() const { return {antenna_bits + symbol_bits, antenna_bits, 1, 0}; }
    size_t antennas() const { return shape.receivers; }

    static constexpr auto name = "sm";
    sm_options options;
    size_t antenna_bits, symbol_bits;
    link_shape shape;
    bool is_greedy;
    focusing cophasing;
    std::vector<cfloat> symbols; ///< Indexed by label.
    codebook book;               ///< A template whose layers the transmitter fills in.
};

class sm_transmitter : public transmitter
{
public:
    explicit sm_transmitter(const plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_book(plan.book)
    {
    }

    const codebook& design(const channel_state& state) override
    {
        for (size_t r = 0; r < d_plan.antennas(); r++)
            d_plan.cophasing.aim(&state.cascade[r * d_book.elements()], phase_of(state.direct[r]),
                                 d_book, r);
        return d_book;
    }

    void map(const codebook&, const uint32_t* labels, size_t count, const output_streams& carriers,
             uint32_t* patterns) override
    {
        const auto& symbols = d_plan.symbols;
        for (size_t i = 0; i < count; i++)
            patterns[i] = labels[i] >> d_plan.symbol_bits;
        simd::look_up(symbols.data(), symbols.size(), labels, symbols.size() - 1, count,
                      carriers[0]);
    }

    std::string advice(const channel_state&) const override
    {
        return "Try fewer `receivers`, receivers that are farther apart, or more `elements`";
    }

private:
    const plan& d_plan;
    codebook d_book;
};

class ml_receiver : public kernel_receiver<simd::nearest_point>
{
public:
    explicit ml_receiver(const plan& plan)
        : kernel_receiver(plan, plan.antennas(),
                          simd::nearest_point(plan.format().bits, 1, plan.antennas())),
          d_plan(plan)
    {
    }

private:
    void set_probes(const cfloat* probes) override
    {
        d_kernel.set_products(probes, d_plan.symbols);
    }

    const plan& d_plan;
};

/// The greedy detector. It picks the antenna with the highest received power, and then detects the
/// carrier's symbol from that antenna alone.
class greedy_receiver : public receiver
{
public:
    explicit greedy_receiver(const plan& plan)
        : receiver(plan.format()), d_plan(plan), d_gains(plan.antennas()),
          d_antenna_metrics(plan.antennas()), d_symbol_metrics(plan.symbols.size())
    {
    }

    void set_csi(const csi& csi) override
    {
        check_probes(csi, d_gains.size(), d_gains.size());
        for (size_t r = 0; r < d_gains.size(); r++)
            d_gains[r] = csi.probes[r * d_gains.size() + r];
        d_noise_power = csi.noise_power;
    }

    void decide(const input_streams& received, size_t count, uint32_t* labels) override
    {
        for (size_t i = 0; i < count; i++) {
            const uint32_t antenna = measure(received, i);
            labels[i] = antenna << d_plan.symbol_bits | best_of(d_symbol_metrics);
        }
    }

    void llrs(const input_streams& received, size_t count, float* out) override
    {
        for (size_t i = 0; i < count; i++) {
            measure(received, i);
            out = write_llrs(d_symbol_metrics, write_llrs(d_antenna_metrics, out));
        }
    }

private:
    static uint32_t best_of(const std::vector<double>& metrics)
    {
        return std::min_element(metrics.begin(), metrics.end()) - metrics.begin();
    }

    /// Computes one slot's metric for every antenna and symbol, and returns the best antenna. A
    /// lower metric means a more likely candidate.
    uint32_t measure(const input_streams& received, size_t slot)
    {
        for (size_t r = 0; r < d_gains.size(); r++)
            d_antenna_metrics[r] = -std::norm(cdouble(received[r][slot]));
        const uint32_t antenna = best_of(d_antenna_metrics);
        const cdouble sample = received[antenna][slot];
        for (size_t k = 0; k < d_symbol_metrics.size(); k++)
            d_symbol_metrics[k] = std::norm(sample - d_gains[antenna] * cdouble(d_plan.symbols[k]));
        return antenna;
    }

    /// Writes the max-log LLR of each label bit, from one metric per label. Returns a pointer past
    /// the last LLR.
    float* write_llrs(const std::vector<double>& metrics, float* out) const
    {
        for (size_t bit = metrics.size() / 2; bit > 0; bit /= 2) {
            double least[2] = {HUGE_VAL, HUGE_VAL};
            for (size_t k = 0; k < metrics.size(); k++)
                least[(k & bit) != 0] = std::min(least[(k & bit) != 0], metrics[k]);
            *out++ = simd::saturated_llr(least[0] - least[1], d_noise_power);
        }
        return out;
    }

    const plan& d_plan;
    /// The channel gain to each antenna while the surface focuses on that antenna.
    std::vector<cdouble> d_gains;
    std::vector<double> d_antenna_metrics, d_symbol_metrics;
    double d_noise_power = 0;
};

class sm_impl : public planned_scheme<sm, plan, sm_transmitter, ml_receiver>
{
public:
    using planned_scheme::planned_scheme;

    std::unique_ptr<receiver> make_receiver() const override
    {
        if (d_plan.is_greedy)
            return std::make_unique<greedy_receiver>(d_plan);
        return planned_scheme::make_receiver();
    }
};

} // namespace

sm::sptr sm::make(const surface& surface, const sm_options& options)
{
    return std::make_shared<sm_impl>(surface, options);
}

} // namespace gr::ris
