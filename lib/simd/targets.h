// The instruction set that the kernels run on. They start on the best that the CPU has.
#pragma once

#include "simd/types.h"

#include <string>
#include <vector>

namespace gr::ris::simd {

/// Those that this CPU can run, best first.
std::vector<std::string> targets();

std::string current_target();

/// For tests and benchmarks. It holds for the whole process: call it while no kernel runs.
void use_target(const std::string& name);

} // namespace gr::ris::simd
