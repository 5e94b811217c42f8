// The transmitter and receiver for schemes in which each symbol is simply one of the codebook's
// probes. If a symbol spans several slots, it is that many consecutive probes.
#pragma once

#include "schemes/transceiver.h"
#include "simd/nearest.h"

namespace gr::ris {

class probe_transmitter : public transmitter
{
public:
    using transmitter::transmitter;

    void map(const codebook& book, const uint32_t* labels, size_t count,
             const output_streams& carriers, uint32_t* patterns) final;

    void check(const codebook& book) const final;
};

class probe_receiver : public kernel_receiver<simd::nearest_point>
{
public:
    template <class Plan>
    explicit probe_receiver(const Plan& plan)
        : kernel_receiver(
              plan, plan.format().slots << plan.format().bits,
              simd::nearest_point(plan.format().bits, plan.format().slots, plan.shape.receivers))
    {
    }

private:
    void set_probes(const cfloat* probes) override { d_kernel.set_points(probes); }
};

} // namespace gr::ris
