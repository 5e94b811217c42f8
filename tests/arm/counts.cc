// Prints the results of every kernel and scheme, so that two CPU architectures can be compared.
#include <gnuradio/ris/dpolsk.h>
#include <gnuradio/ris/fading_channel.h>
#include <gnuradio/ris/kmeans.h>
#include <gnuradio/ris/mirror_channel.h>
#include <gnuradio/ris/polarized_channel.h>
#include <gnuradio/ris/qam.h>
#include <gnuradio/ris/qrm.h>
#include <gnuradio/ris/ssk.h>
#include <gnuradio/ris/stcm.h>

#include "simd/targets.h"
#include "trial/transmit_chain.h"
#include "trial/trial.h"

#include <cstdio>
#include <numeric>

using namespace gr::ris;

namespace {

/// Prints the bit errors of about 20,000 symbols, and the summed LLR magnitudes of the first 37.
void report(const char* name, scheme::sptr scheme, channel_model::sptr channel, double snr_db)
{
    const trial link(scheme, channel);
    std::vector<simd::frame_errors> errors(20000 / link.frame_symbols());
    link.run(snr_db, 0, errors.size(), errors.data());
    simd::frame_errors total;
    for (const auto& frame : errors) {
        total.bits += frame.bits;
        total.index_bits += frame.index_bits;
    }

    const size_t symbols = 37, slots = symbols * link.format().slots;
    transmit_chain chain(*scheme, *channel);
    chunk_buffers chunk(channel->shape(), slots);
    std::vector<uint8_t> bits(symbols * link.format().bits);
    std::vector<float> llrs(bits.size());
    link.data(0, 0, symbols, bits.data());
    const auto& book = chain.start_frame(0);
    chain.transmit->map_bits(book, bits.data(), symbols, chunk.carriers_out, chunk.patterns.data());
    chain.air.send(chunk.carriers_in, chunk.patterns.data(), 0, slots, noise_power_at(snr_db),
                   chunk.received_out);
    const auto receive = scheme->make_receiver();
    receive->set_csi(chain.air.probe(book, noise_power_at(snr_db)));
    receive->llrs(chunk.received_in, symbols, llrs.data());

    std::printf("%s: %u errors, %u in index bits, ratios of %.5g\n", name, total.bits,
                total.index_bits,
                std::accumulate(llrs.begin(), llrs.end(), 0.,
                                [](double sum, float llr) { return sum + std::abs(llr); }));
}

channel_model::sptr fading(const surface& surface, int64_t slots, int64_t transmitters = 1)
{
    fading_options options;
    options.frame_length = slots;
    options.transmitters = transmitters;
    return fading_channel::make(surface, options);
}

} // namespace

int main()
{
    std::fprintf(stderr, "On %s:\n", simd::current_target().c_str());
    const surface ideal(4, 8), small(1, 7), dual(4, 4, {2});

    qrm_options quadrature;
    quadrature.psk_bits = 2;
    report("qrm", qrm::make(ideal, quadrature), fading(ideal, 203), -3);
    report("qrm, short frames", qrm::make(ideal, quadrature), fading(ideal, 3), -3);
    quadrature.detector = "two-stage";
    report("qrm, two-stage", qrm::make(ideal, quadrature), fading(ideal, 203), -3);

    for (const char* detector : {"tracked", "differential", "coherent"})
        report(detector, dpolsk::make(dual, {detector}), polarized_channel::make(dual), 4);

    report("stcm 1", stcm::make({1, 3, "qpsk", 2}), mirror_channel::make({3, 2}), 10);
    report("stcm 2", stcm::make({2, 3, "8psk", 2}), mirror_channel::make({3, 2}), 10);
    report("stcm 3", stcm::make({3, 1, "16qam", 2}), mirror_channel::make({1, 2}), 10);
    report("kmeans", kmeans::make(small), fading(small, 40, 3), -8);
    report("ssk", ssk::make(ideal), fading(ideal, 102, 4), -16);
    report("qam", qam::make(ideal, {4}), fading(ideal, 102), -16);
}
