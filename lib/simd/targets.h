// Selects the instruction set (Highway's "target") that the kernels run on. The default is the best
// that the CPU supports.
#pragma once

#include "simd/types.h"

#include <string>
#include <vector>

namespace gr::ris::simd {

/// Returns the names of the instruction sets that this CPU supports, best first.
std::vector<std::string> targets();

std::string current_target();

/// Switches the whole process to one instruction set, for tests and benchmarks. No kernel may be
/// running during the call.
void use_target(const std::string& name);

} // namespace gr::ris::simd
