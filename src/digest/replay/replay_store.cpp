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

std::shared_ptr<ReplayStore> no_replay_protection() { return std::make_shared<NoStore>(); }

}  // namespace sipauth
