#include "blocks/failures.h"

#include <list>
#include <mutex>

namespace gr::ris {
namespace {

struct failure {
    const gr::basic_block* block;
    std::exception_ptr error;
};

std::mutex guard;
// Never destroyed: by then there is no interpreter to take a Python exception back.
auto& failures = *new std::list<failure>;

/// Takes failures out of the list. They must be destroyed outside the lock, since a Python
/// exception waits for the interpreter's own.
template <class Matches>
std::list<failure> take(Matches matches)
{
    const std::lock_guard lock(guard);
    std::list<failure> taken;
    for (auto next = failures.begin(); next != failures.end();)
        if (const auto kept = next++; matches(*kept->block))
            taken.splice(taken.end(), failures, kept);
    return taken;
}

} // namespace

void keep_failure(const gr::basic_block& block)
{
    const std::lock_guard lock(guard);
    failures.push_back({&block, std::current_exception()});
}

void forget_failure(const gr::basic_block& block)
{
    take([&](const gr::basic_block& failed) { return &failed == &block; });
}

void raise_failure(const std::set<std::string>& aliases)
{
    const auto taken =
        take([&](const gr::basic_block& failed) { return aliases.count(failed.alias()); });
    if (!taken.empty())
        std::rethrow_exception(taken.front().error);
}

} // namespace gr::ris
