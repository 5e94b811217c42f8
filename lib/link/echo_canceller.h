#pragma once

#include "link/coding.h"
#include "schemes/transceiver.h"
#include "sync/burst.h"

namespace gr::ris {

/// Removes intersymbol interference that depends on the surface's pattern. A linear equalizer
/// cannot do that.
///
/// Each emitter, which is one transmit antenna under one pattern or mirror state, has an impulse
/// response of its own. The pilots cannot show these responses, because they always come in the
/// same order. So the canceller fits them to tentative decisions, and subtracts the echoes of those
/// decisions. Better decisions then give a better fit.
class echo_canceller
{
public:
    /// `content` must not have passed through an equalizer.
    echo_canceller(const burst_plan& plan, const burst_content& content);

    /// Refines the impulse responses, assuming that the data symbols carried the bits `decided`.
    void fit(const bits& decided);

    /// Returns the content without the echoes of the last decisions.
    const burst_content& cleaned() const { return d_cleaned; }
    /// Returns the CSI with the echoes removed. Its noise power is the power of the fit's residual.
    const csi& estimate() const { return d_estimate; }

private:
    /// The emitter and the carrier value of one transmit antenna in one slot.
    struct emission {
        uint32_t emitter = 0;
        cfloat carrier = 0;
    };

    void note(size_t slot, uint32_t pattern, size_t antenna, cfloat carrier);
    void note_data(const bits& decided);
    uint32_t emitter_of(uint32_t pattern, size_t antenna) const;
    cfloat* taps_of(size_t receiver, int lag);
    template <class Visit>
    void each_emission(int lag, Visit visit) const;
    void subtract(int lag, const cfloat* taps, cfloat* slots) const;
    void refine(int lag, float ridge, cfloat* taps, cfloat* residual) const;

    const burst_plan& d_plan;
    const burst_content& d_content;
    /// The receiver does not know the transmitter's codebook, so it designs a stand-in for a flat
    /// channel. The stand-in numbers its patterns in the same way, and the fitted taps absorb any
    /// difference in the carriers.
    std::unique_ptr<transmitter> d_transmitter;
    const codebook& d_book;
    size_t d_emitters; ///< The number of emitters. The last emitter is the beacon.
    /// The transmitted sequence, indexed as [time][transmitter]. Unlike the content, it includes
    /// the phase references.
    std::vector<emission> d_sent;
    std::vector<cfloat> d_taps; ///< Indexed as [receiver][lag][emitter].
    burst_content d_cleaned;
    csi d_estimate;
};

} // namespace gr::ris
