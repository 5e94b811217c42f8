// Validation of users' arguments. Error messages put parameter names in `backticks`, and the
// command line replaces those names with its flags.
#pragma once

#include <cstdint>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace gr::ris {

namespace limits {
constexpr int64_t antennas = 64;
/// A scheme's kernels and packets allow fewer antennas than a channel does.
constexpr int64_t scheme_antennas = 16;
constexpr int64_t surfaces = 64;
constexpr int64_t mirrors = 6;
constexpr int64_t states = 256;
constexpr int64_t elements = 1 << 20;
/// The most elements that are coupled, or connected in one block.
constexpr int64_t coupled_elements = 2048;
constexpr int64_t patterns = 1 << 12;
constexpr int64_t probes = 1 << 16;
/// The longest frame, in slots.
constexpr int64_t frame_length = 1 << 24;
constexpr int64_t samples_per_slot = 1 << 14;
constexpr int64_t rays = 256;
constexpr int64_t taps = 4096;
/// The most entries in any table whose size is a product of the sizes above.
constexpr int64_t table_entries = 1 << 24;
constexpr int64_t counter = std::numeric_limits<int64_t>::max();
} // namespace limits

/// Throws std::invalid_argument with the parts joined as its message. Python sees a ValueError.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

inline uint64_t checked_count(const char* name, int64_t value, int64_t low, int64_t high)
{
    if (value < low || value > high)
        refuse('`', name, "` must be from ", low, " to ", high, ", but is ", value);
    return value;
}

inline int64_t checked_scheme_antennas(const char* name, int64_t value)
{
    return checked_count(name, value, 1, limits::scheme_antennas);
}

/// Checks that `value` is a power of two from `low` to `high`, and returns its base-2 logarithm.
inline size_t checked_bits(const char* name, int64_t value, int64_t low, int64_t high)
{
    if (value < low || value > high || (value & (value - 1)) != 0)
        refuse('`', name, "` must be a power of two from ", low, " to ", high, ", but is ", value);
    return __builtin_ctzll(value);
}

inline double checked_number(const char* name, double value, double low, double high)
{
    if (!(value >= low && value <= high))
        refuse('`', name, "` must be from ", low, " to ", high, ", but is ", value);
    return value;
}

/// Checks that `value` is one of `choices`, and returns its index.
inline size_t checked_choice(const char* name, const std::string& value,
                             const std::vector<std::string>& choices)
{
    std::string allowed;
    for (size_t i = 0; i < choices.size(); i++) {
        if (choices[i] == value)
            return i;
        allowed += (i ? ", " : "") + choices[i];
    }
    refuse('`', name, "` must be one of ", allowed, ", but is '", value, "'");
}

template <class Pointer>
const Pointer& checked_object(const char* name, const Pointer& object)
{
    if (!object)
        refuse('`', name, "` is missing");
    return object;
}

} // namespace gr::ris
