#include "simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/targets.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

namespace gr::ris::simd::HWY_NAMESPACE {

int64_t dispatched_target()
{
    return HWY_TARGET;
}

} // namespace gr::ris::simd::HWY_NAMESPACE

#if HWY_ONCE
#include "checks.h"

namespace gr::ris::simd {

HWY_EXPORT(dispatched_target);

namespace {

// The list is cached on the first call, because after `use_target` Highway reports only the chosen
// target.
const std::vector<int64_t>& available()
{
    static const auto all = hwy::SupportedAndGeneratedTargets();
    return all;
}

std::string name_of(int64_t target)
{
    const std::string name = hwy::TargetName(target);
    return name == "AVX3" ? "AVX-512" : name;
}

} // namespace

std::vector<std::string> targets()
{
    std::vector<std::string> names;
    for (const auto target : available())
        names.push_back(name_of(target));
    return names;
}

std::string current_target()
{
    return name_of(HWY_DYNAMIC_DISPATCH(dispatched_target)());
}

void use_target(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(available()[checked_choice("target", name, targets())]);
}

} // namespace gr::ris::simd
#endif
