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

    /// Follows an external carrier's wander through a packet's content, and takes it out.
    void remove_wander(const header& header, burst_content& content) const;
    /// Returns whether the pilots show two symbols at nearly the same point.
    bool points_coincide(const burst_content& content) const;

    /// `least_noise_power` is the noise and intersymbol interference that an equalizer has left.
    /// The pilots cannot show that interference, because they repeat.
    result demodulate(const header& header, const burst_content& content, double least_noise_power,
                      coding& coding);

    /// Tries again on content that no equalizer has touched, and alternates between detecting it
    /// and cancelling the echoes of the decisions. It returns nothing unless the CRC is right.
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
