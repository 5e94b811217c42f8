#pragma once

#include "link/coding.h"
#include "link/crowding.h"
#include "schemes/transceiver.h"
#include "sync/burst.h"

namespace gr::ris {

/// Turns a packet's synchronised content into its payload, with the scheme's own detector.
class demodulator
{
public:
    explicit demodulator(const burst_plan& plan)
        : d_plan(plan), d_receiver(plan.modulation->make_receiver()), d_crowding(plan)
    {
    }

    struct result {
        decoded_payload decoded;
        double evm, noise_power;
    };

    /// Tracks an external carrier's phase and amplitude drift through a packet's content, and
    /// corrects it.
    void remove_wander(const header& header, burst_content& content) const;
    /// Returns whether the pilots show two symbols at nearly the same point.
    bool points_coincide(const burst_content& content) const;

    /// Detects and decodes a packet. `least_noise_power` is a lower bound on the noise estimate,
    /// which accounts for the intersymbol interference that an equalizer leaves. The pilots cannot
    /// show that interference, because it is the same in each of their repetitions.
    result demodulate(const header& header, const burst_content& content, double least_noise_power,
                      coding& coding);

    /// Decodes unequalized content iteratively: it detects the symbols, subtracts the echoes that
    /// those decisions would cause, and detects again. Returns nothing unless the CRC passes.
    std::optional<result> cancel_echoes(const header& header, const burst_content& content,
                                        coding& coding);

private:
    std::vector<float> llrs_of(const header& header, const burst_content& content,
                               const csi& estimate);
    double average_pilots(const burst_content& content, csi& estimate) const;
    template <class Detect>
    void detect(const burst_content& content, const csi& estimate, size_t symbols, Detect detect);

    const burst_plan& d_plan;
    std::unique_ptr<receiver> d_receiver;
    crowding_test d_crowding;
};

} // namespace gr::ris
