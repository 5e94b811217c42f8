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
std::list<failure> failures;

} // namespace

void keep_failure(const gr::basic_block& block)
{
    const std::lock_guard lock(guard);
    failures.push_back({&block, std::current_exception()});
}

void forget_failure(const gr::basic_block& block)
{
    const std::lock_guard lock(guard);
    failures.remove_if([&](const failure& kept) { return kept.block == &block; });
}

void raise_failure(const std::set<std::string>& aliases)
{
    const std::lock_guard lock(guard);
    for (const auto& kept : failures)
        if (aliases.count(kept.block->alias()))
            std::rethrow_exception(kept.error);
}

} // namespace gr::ris
