#include "base/type_info.hpp"
#include "digest/replay/local_store.hpp"
#include "sipauth/replay.hpp"

namespace sipauth {
namespace {

class NoStore final : public ReplayStore {
 public:
  Ticket issue() noexcept override { return {}; }
  Recorded record(const NonceUse& use) noexcept override {
    return use.expired ? Recorded::forgotten : Recorded::first_use;
  }
};

}  // namespace

ReplayStore::~ReplayStore() = default;

void ReplayStore::prefetch(const Ticket& /*ticket*/) noexcept {}

detail::PartitionedStore::~PartitionedStore() = default;

std::uint64_t crowded_out(const ReplayStore& store) noexcept {
  const auto* local = detail::downcast<const detail::LocalStore>(store);
  return local != nullptr ? local->crowded_out() : 0;
}

std::string outage_cause(const ReplayStore& store) {
  const auto* local = detail::downcast<const detail::LocalStore>(store);
  return local != nullptr ? local->outage_cause() : "";
}

std::shared_ptr<ReplayStore> no_replay_protection() { return std::make_shared<NoStore>(); }

}  // namespace sipauth
