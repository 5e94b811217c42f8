#include <gnuradio/ris/dpolsk.h>

#include "schemes/focusing.h"
#include "schemes/transceiver.h"
#include "simd/axis_tracker.h"
#include "simd/metrics.h"

namespace gr::ris {
namespace {

enum class detection { tracked, differential, coherent };

struct plan {
    plan(const surface& surface, const dpolsk_options& options)
        : options(options), shape(dual_polarized_shape(surface)),
          method(detection(checked_choice("detector", options.detector,
                                          {"tracked", "differential", "coherent"}))),
          signs(surface, {1, -1})
    {
    }

    /// Returns whether the detector works without CSI. Such detectors need differential encoding,
    /// and therefore a reference slot at the start of each frame.
    bool blind() const { return method != detection::coherent; }
    symbol_format format() const { return {1, 1, 1, blind()}; }

    static constexpr auto name = "dpolsk";
    dpolsk_options options;
    link_shape shape;
    detection method;
    focusing signs;
};

/// The source sends an unmodulated carrier, with half of its power on V and half on H.
constexpr cfloat half_carrier = M_SQRT1_2;

/// Pattern 1 co-phases both V and H, which gives the +45 degree polarization. Pattern 0 also
/// negates V, which gives -45 degrees.
class dpolsk_transmitter : public transmitter
{
public:
    explicit dpolsk_transmitter(const plan& plan)
        : transmitter(plan.format()), d_plan(plan), d_paths(plan.shape.elements)
    {
        d_book.groups = 2;
        d_book.element_groups.assign(plan.shape.elements / 2, 0);
        d_book.element_groups.resize(plan.shape.elements, 1);
        plan.signs.lay_out(d_book);
        d_book.settings = {1, 0, 0, 0};
        d_book.probe_patterns = {0, 1};
        d_book.probe_carriers.assign(4, half_carrier);
    }

    /// Co-phases every element with the strongest one. Only relative phases are used, so the
    /// receiver's rotation need not be known.
    const codebook& design(const channel_state& state) override
    {
        const size_t count = d_book.elements() / 2;
        const auto gain = [&](size_t r, size_t polarization, size_t n) {
            return cdouble(state.cascade[((r * 2 + polarization) * 2 + polarization) * count + n]);
        };
        const auto inner = [&](size_t polarization, size_t m, size_t n) {
            return std::conj(gain(0, polarization, m)) * gain(0, polarization, n) +
                   std::conj(gain(1, polarization, m)) * gain(1, polarization, n);
        };
        size_t strongest = 0;
        double max_power = 0;
        for (size_t n = 0; n < count; n++)
            if (const double power = (inner(0, n, n) + inner(1, n, n)).real(); power > max_power) {
                max_power = power;
                strongest = n;
            }

        const double scale = max_power > 0 ? 1 / max_power : 0;
        for (size_t polarization = 0; polarization < 2; polarization++)
            for (size_t n = 0; n < count; n++)
                d_paths[polarization * count + n] =
                    cfloat(inner(polarization, strongest, n) * scale);
        d_plan.signs.aim(d_paths.data(), 1, d_book);
        d_state = 0;
        return d_book;
    }

    void map(const codebook&, const uint32_t* labels, size_t count, const output_streams& carriers,
             uint32_t* patterns) override
    {
        std::fill_n(carriers[0], count, half_carrier);
        std::fill_n(carriers[1], count, half_carrier);
        if (!d_plan.blind()) {
            std::copy_n(labels, count, patterns);
            return;
        }
        uint32_t state = d_state;
        for (size_t i = 0; i < count; i++)
            patterns[i] = state ^= labels[i];
        d_state = state;
    }

private:
    const plan& d_plan;
    std::vector<cfloat> d_paths;
    codebook d_book;
    uint32_t d_state = 0;
};

class dpolsk_receiver : public receiver
{
public:
    explicit dpolsk_receiver(const plan& plan) : receiver(plan.format()), d_plan(plan) {}

    bool blind() const override { return d_plan.blind(); }

    /// The blind detectors use the CSI only to find the start of a frame and to scale their LLRs.
    void set_csi(const csi& csi) override
    {
        d_noise_power = csi.noise_power;
        if (csi.slot == 0) {
            d_tracker = {};
            d_stokes.forget();
        }
        if (!blind())
            set_axis(csi);
    }

    void decide(const input_streams& received, size_t count, uint32_t* labels) override
    {
        for_each_evidence(received, count, true,
                          [=](size_t first, size_t slots, const double* evidence) {
                              simd::decide_by_sign(evidence, slots, labels + first);
                          });
    }

    void llrs(const input_streams& received, size_t count, float* out) override
    {
        const double noise_power = d_noise_power;
        for_each_evidence(received, count, false,
                          [=](size_t first, size_t slots, const double* evidence) {
                              for (size_t i = 0; i < slots; i++)
                                  out[first + i] = simd::saturated_llr(evidence[i], noise_power);
                          });
    }

private:
    /// Computes the unit vector in Stokes space that points from pattern 0's received polarization
    /// to pattern 1's.
    void set_axis(const csi& csi)
    {
        check_probes(csi, 2, 2);
        const cfloat v[] = {csi.probes[0], csi.probes[2]}, h[] = {csi.probes[1], csi.probes[3]};
        d_stokes.load(v, h, 2);
        for (size_t i = 0; i < 3; i++)
            d_axis[i] = d_stokes.part(i)[1] - d_stokes.part(i)[0];
        const double length = std::hypot(d_axis[0], d_axis[1], d_axis[2]);
        for (double& part : d_axis)
            part = length > 0 ? part / length : 0;
    }

    /// Calls `use(first, slots, evidence)` for each chunk. A slot's evidence is its LLR times N0.
    template <class Use>
    void for_each_evidence(const input_streams& received, size_t count, bool sign_only, Use use)
    {
        double evidence[chunk_size];
        for (size_t done = 0; done < count; done += chunk_size) {
            const size_t chunk_length = std::min(chunk_size, count - done);
            d_stokes.load(received[0] + done, received[1] + done, chunk_length);
            if (d_plan.method == detection::tracked)
                d_tracker.track(d_stokes, sign_only, evidence);
            else if (d_plan.method == detection::differential)
                simd::differential_evidence(d_stokes, sign_only, evidence);
            else
                simd::coherent_evidence(d_stokes, d_axis, evidence);
            use(done, chunk_length, evidence);
        }
    }

    const plan& d_plan;
    simd::stokes_chunk d_stokes;
    simd::axis_tracker d_tracker;
    simd::stokes_vector d_axis = {};
    double d_noise_power = 1;
};

} // namespace

dpolsk::sptr dpolsk::make(const surface& surface, const dpolsk_options& options)
{
    return std::make_shared<planned_scheme<dpolsk, plan, dpolsk_transmitter, dpolsk_receiver>>(
        surface, options);
}

} // namespace gr::ris
