#include "sync/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>

namespace gr::ris {
namespace {

// FFTW's planner is not thread-safe, so all its users in a process share GNU Radio's lock.
void destroy(fftwf_plan plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

padded_fft::padded_fft(size_t least_size)
    : d_in(nullptr, fftwf_free), d_out(nullptr, fftwf_free), d_plan(nullptr, destroy)
{
    while (d_size < least_size)
        d_size *= 2;
    const auto in = fftwf_alloc_complex(d_size), out = fftwf_alloc_complex(d_size);
    d_in.reset(reinterpret_cast<cfloat*>(in));
    d_out.reset(reinterpret_cast<cfloat*>(out));
    if (!in || !out)
        throw std::bad_alloc();
    const std::lock_guard lock(gr::fft::planner::mutex());
#ifdef FFTW3F_THREADS
    // Initialise FFTW's threads before the first plan, as GNU Radio does. If a plan were made
    // first, FFTW would later reject GNU Radio's wisdom file.
    fftwf_init_threads();
#endif
    d_plan.reset(fftwf_plan_dft_1d(d_size, in, out, FFTW_FORWARD, FFTW_ESTIMATE));
}

const cfloat* padded_fft::transform(const cfloat* values, size_t count)
{
    std::fill(std::copy_n(values, count, d_in.get()), d_in.get() + d_size, 0);
    fftwf_execute(d_plan.get());
    return d_out.get();
}

std::vector<double> padded_fft::periodogram(const sample_block& block)
{
    std::vector<double> powers(d_size);
    for (size_t antenna = 0; antenna < block.antennas(); antenna++) {
        const cfloat* bins = transform(block[antenna], block.length());
        for (size_t k = 0; k < d_size; k++)
            powers[k] += std::norm(cdouble(bins[k]));
    }
    return powers;
}

} // namespace gr::ris
