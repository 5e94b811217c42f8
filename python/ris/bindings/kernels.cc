// Binds the SIMD kernels that no public call exposes directly, for tests and benchmarks.
#include "bindings.h"

#include "simd/random.h"
#include "simd/targets.h"

namespace gr::ris {

void bind_kernels(py::module_& module)
{
    module.def("targets", &simd::targets);
    module.def("current_target", &simd::current_target);
    module.def("use_target", &simd::use_target, "name"_a);

    module.def(
        "random_words",
        [](uint64_t seed, uint32_t use, uint32_t antenna, uint64_t frame, uint64_t first,
           size_t count) {
            auto words = new_array<uint32_t>({count});
            simd::random_words({seed, simd::purpose(use), antenna, frame}, first, count,
                               words.mutable_data());
            return words;
        },
        "seed"_a, "use"_a, "antenna"_a, "frame"_a, "first"_a, "count"_a);
    module.def(
        "gaussians",
        [](uint64_t seed, uint32_t use, uint32_t antenna, uint64_t frame, uint64_t first,
           size_t count) {
            auto values = new_array<cfloat>({count});
            simd::gaussians({seed, simd::purpose(use), antenna, frame}, first, count, 0, 1,
                            values.mutable_data());
            return values;
        },
        "seed"_a, "use"_a, "antenna"_a, "frame"_a, "first"_a, "count"_a);
}

} // namespace gr::ris
