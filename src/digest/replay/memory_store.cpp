#include "digest/replay/local_store.hpp"
#include "digest/replay/table.hpp"
#include "os/mapping.hpp"
#include "os/random.hpp"
#include "sipauth/replay.hpp"

namespace sipauth {
namespace {

// The memory is shared, not private, because forked workers with a copy each would share the
// generation and accept each other's replays.
class MemoryStore final : public detail::LocalStore {
 public:
  MemoryStore(detail::Mapping memory, const detail::TableShape& shape, std::uint64_t generation)
      : memory_(std::move(memory)),
        table_(detail::Table::create(memory_.bytes().data(), shape, generation)) {}

  Ticket issue() noexcept override { return table_.issue(); }
  void prefetch(const Ticket& ticket) noexcept override { table_.prefetch(ticket); }
  [[gnu::flatten]] Recorded record(const NonceUse& use) noexcept override {
    return table_.record(use).value_or(Recorded::unavailable);
  }
  [[nodiscard]] std::uint64_t crowded_out() const noexcept override { return table_.crowded_out(); }

 private:
  detail::Mapping memory_;
  detail::Table table_;
};

}  // namespace

Result<std::shared_ptr<ReplayStore>> make_memory_store(const MemoryStoreOptions& options) {
  const auto shape = detail::TableShape::for_capacity(options.capacity);
  if (!shape) return shape.error();
  auto memory = detail::Mapping::create(shape->bytes());
  if (!memory) return memory.error();
  return {std::make_shared<MemoryStore>(std::move(*memory), *shape,
                                        detail::random_word(options.random))};
}

}  // namespace sipauth
