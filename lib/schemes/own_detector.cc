#include "schemes/own_detector.h"

#include "schemes/labels.h"
#include "schemes/transceiver.h"

#include <algorithm>

namespace gr::ris {
namespace {

class function_receiver : public receiver
{
public:
    function_receiver(const scheme& sender, const own_detector::function& detect)
        : receiver(sender.format()), d_format(sender.format()), d_detect(detect),
          d_references(sender.shape().receivers)
    {
    }

    bool takes_whole_frames() const override { return true; }

    void set_csi(const csi& csi) override
    {
        d_csi = csi;
        for (auto& samples : d_references)
            samples.clear();
    }

    /// Stores a reference symbol, so that the user's function receives it together with the data
    /// symbols that follow.
    void read_reference(const input_streams& received) override
    {
        for (size_t r = 0; r < d_references.size(); r++)
            d_references[r].insert(d_references[r].end(), received[r],
                                   received[r] + d_format.slots);
    }

    void llrs(const input_streams& received, size_t count, float* out) override
    {
        const auto values = detected(received, count, true);
        std::copy(values.begin(), values.end(), out);
    }

    void decide_bits(const input_streams& received, size_t count, uint8_t* bits) override
    {
        for (const float value : detected(received, count, false))
            *bits++ = value > 0;
    }

    void decide(const input_streams& received, size_t count, uint32_t* labels) override
    {
        std::vector<uint8_t> bits(count * d_format.bits);
        decide_bits(received, count, bits.data());
        pack_labels(bits.data(), count, d_format.bits, labels);
    }

private:
    std::vector<float> detected(const input_streams& received, size_t count, bool soft) const
    {
        std::vector<cfloat> samples;
        for (size_t r = 0; r < d_references.size(); r++) {
            samples.insert(samples.end(), d_references[r].begin(), d_references[r].end());
            samples.insert(samples.end(), received[r], received[r] + count * d_format.slots);
        }
        std::vector<float> values(count * d_format.bits);
        if (count > 0)
            d_detect(d_csi, samples, soft, values);
        return values;
    }

    const symbol_format d_format;
    const own_detector::function& d_detect;
    csi d_csi;
    std::vector<std::vector<cfloat>> d_references; ///< The samples of each receive antenna.
};

class own_detector_impl : public own_detector
{
public:
    own_detector_impl(scheme::sptr sender, const function& detect)
        : d_sender(std::move(sender)), d_detect(detect)
    {
    }

    std::string name() const override { return d_sender->name(); }
    const std::optional<surface>& its_surface() const override { return d_sender->its_surface(); }
    link_shape shape() const override { return d_sender->shape(); }
    symbol_format format() const override { return d_sender->format(); }

    std::unique_ptr<transmitter> make_transmitter() const override
    {
        return d_sender->make_transmitter();
    }

    std::unique_ptr<receiver> make_receiver() const override
    {
        return std::make_unique<function_receiver>(*d_sender, d_detect);
    }

private:
    const scheme::sptr d_sender;
    const function d_detect;
};

} // namespace

own_detector::sptr own_detector::make(scheme::sptr sender, const function& detect)
{
    return std::make_shared<own_detector_impl>(checked_object("scheme", sender), detect);
}

} // namespace gr::ris
