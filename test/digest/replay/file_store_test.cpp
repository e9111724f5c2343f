#include <future>
#include <thread>

#include "digest/replay/stores.hpp"
#include "os/shared_file.hpp"

namespace sipauth {
namespace {

class FileStore : public testing::Test {
 protected:
  Store attach(std::size_t capacity = 12) { return *make_file_store(path, {.capacity = capacity}); }

  void overwrite(std::size_t offset, const std::string& bytes) const {
    std::fstream(path, std::ios::in | std::ios::out | std::ios::binary)
            .seekp(static_cast<std::streamoff>(offset))
        << bytes;
  }

  NonceUse use_once(ReplayStore& store) {
    const NonceUse use = new_use(store, 0);
    EXPECT_EQ(store.record(use), Recorded::first_use);
    return use;
  }

  Scratch folder;
  std::filesystem::path path = folder / "replay";
};

TEST(ReplayCapacity, IsRefusedIfItsBytesMayNotFitTheAddressSpace) {
  const std::size_t too_many = sizeof(void*) == 4 ? 30'000'001 : 1'000'000'001;
  const Scratch folder;
  EXPECT_EQ(make_memory_store({too_many}).error().code, Errc::invalid_argument);
  EXPECT_EQ(make_file_store(folder / "replay", {too_many}).error().code, Errc::invalid_argument);
}

TEST_F(FileStore, KeepsItsGenerationAcrossARestart) {
  const NonceUse use = use_once(*attach());
  EXPECT_EQ(attach()->record(use), Recorded::replay);
  EXPECT_EQ(attach()->record(with_count(use, 2)), Recorded::first_use);
  EXPECT_TRUE(is_private(path));
}

TEST_F(FileStore, AdoptsAFileThatWasFilledWhileItWaitedForTheLock) {
  const NonceUse use = use_once(*attach());
  const std::string filled = content_of(path);
  std::filesystem::resize_file(path, 0);
  std::future<Store> second;
  {
    const auto first = detail::SharedFile::open(path);
    second = std::async(std::launch::async, [&] { return attach(); });
    // Time for the second worker to see the empty file.
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    overwrite(0, filled);
  }
  EXPECT_EQ(second.get()->record(with_count(use, 2)), Recorded::first_use);
}

TEST_F(FileStore, StartsANewGenerationAfterARebootOrWhenCutShort) {
  NonceUse use = use_once(*attach());
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  overwrite(content_of(path).find(boot), "reboot");
  EXPECT_EQ(attach()->record(with_count(use, 2)), Recorded::forgotten);
  for (const std::uintmax_t size : {0U, 5U, 20U, 300U}) {
    use = use_once(*attach());
    std::filesystem::resize_file(path, size);
    EXPECT_EQ(attach()->record(with_count(use, 2)), Recorded::forgotten) << size;
  }
}

TEST_F(FileStore, AcceptsNoReplayAndKeepsServingWhereverItIsDamaged) {
  attach();
  for (std::size_t offset = 0; offset + 64 <= std::filesystem::file_size(path); offset += 8) {
    for (const std::string& damage :
         {std::string(8, '\0'), std::string(64, '\0'), std::string(64, 'x')}) {
      std::filesystem::remove(path);
      std::filesystem::remove(folder / "replay.damaged");
      const Store running = attach();
      const std::array uses = {use_once(*running), use_once(*running)};
      overwrite(offset, damage);
      for (const NonceUse& use : uses)
        ASSERT_NE(running->record(use), Recorded::first_use) << offset;
      const Store restarted = attach();
      for (const NonceUse& use : uses)
        ASSERT_NE(restarted->record(use), Recorded::first_use) << offset;
      ASSERT_EQ(restarted->record(new_use(*running, 1)), Recorded::first_use) << offset;
    }
  }
}

TEST_F(FileStore, TakesRunningProcessesAlongToANewCapacity) {
  const Store old = attach();
  const Store larger = attach(1000);
  EXPECT_EQ(larger->record(use_once(*old)), Recorded::replay);
}

TEST_F(FileStore, NeverDestroysAnotherFileNorTrustsOneThatAnyoneCanWrite) {
  std::ofstream(path) << "precious";
  use_once(*attach());
  EXPECT_EQ(content_of(folder / "replay.damaged"), "precious");
  std::filesystem::permissions(path, std::filesystem::perms::all);
  EXPECT_FALSE(make_file_store(path));
  EXPECT_FALSE(make_file_store(folder / "missing/replay"));
}

TEST_F(FileStore, StoresNothingButACounterForChallenges) {
  const Store store = attach();
  const std::string before = content_of(path);
  for (int i = 0; i < 1'000'000; ++i) store->issue();
  const std::string after = content_of(path);
  int changed = 0;
  for (std::size_t i = 0; i < after.size(); ++i) changed += after[i] == before.at(i) ? 0 : 1;
  EXPECT_EQ(changed, 3);  // A million is 0x0f4240.
}

TEST_F(FileStore, WhenFullAcceptsNoReplayAndKeepsServing) {
  for (const Store& store : {attach(100), *make_memory_store({.capacity = 100})}) {
    std::vector<NonceUse> uses(5000);
    for (NonceUse& use : uses) use = use_once(*store);
    for (const NonceUse& use : uses) ASSERT_NE(store->record(use), Recorded::first_use);
    EXPECT_EQ(store->record(with_count(uses.front(), 2)), Recorded::forgotten);
    for (const NonceUse& use : std::span(uses).last(100))
      ASSERT_EQ(store->record(with_count(use, 2)), Recorded::first_use);
  }
}

TEST_F(FileStore, CountsTheLiveNoncesThatItHadNoRoomFor) {
  for (const Store& store : {attach(100), *make_memory_store({.capacity = 100})}) {
    const NonceUse first = use_once(*store);
    EXPECT_EQ(store->record(with_count(first, 100)), Recorded::first_use);
    EXPECT_EQ(store->record(with_count(first, 2)), Recorded::forgotten);
    for (int i = 0; i < 1000; ++i) use_once(*store);
    EXPECT_EQ(crowded_out(*store), 0U);
    EXPECT_EQ(store->record(with_count(first, 101)), Recorded::forgotten);
    EXPECT_EQ(crowded_out(*store), 1U);
  }
  EXPECT_EQ(crowded_out(*no_replay_protection()), 0U);
}

TEST_F(FileStore, IsRefusedWithTheCauseWhileAnUnlikeProcessUsesIt) {
  std::uint8_t topic = 0;
  for (const char* cause : {"boot id", "file layout", "PID namespace"}) {
    const NonceUse use = use_once(*attach());
    {
      const detail::Mapping stranger = [&] {
        const auto file = detail::SharedFile::open(path);
        EXPECT_TRUE(*file->agrees_on(topic++, 12345));
        return *file->map(1);
      }();
      const auto refused = make_file_store(path, {.capacity = 12});
      ASSERT_FALSE(refused);
      EXPECT_NE(refused.error().message.find(cause), std::string::npos) << refused.error().message;
    }
    EXPECT_EQ(attach()->record(use), Recorded::replay);
  }
}

TEST_F(FileStore, NeverFightsOverAFileThatAnUnlikeProcessPutInItsPlace) {
  const Store running = attach();
  const NonceUse use = use_once(*running);
  attach(100);
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  overwrite(content_of(path).find(boot), "other");
  const std::string theirs = content_of(path);
  EXPECT_EQ(running->record(use), Recorded::unavailable);
  EXPECT_NE(outage_cause(*running).find("boot id"), std::string::npos);
  EXPECT_EQ(content_of(path), theirs);

  std::filesystem::remove(path);
  EXPECT_EQ(running->record(use), Recorded::forgotten);
  EXPECT_EQ(outage_cause(*running), "");
}

TEST_F(FileStore, KeepsNoRetiredFileMapped) {
  const Store running = attach();
  for (std::size_t capacity = 20; capacity < 30; ++capacity) {
    attach(capacity);
    use_once(*running);
  }
  std::ifstream maps("/proc/self/maps");
  int mapped = 0;
  for (std::string line; std::getline(maps, line);)
    mapped += line.find(path.string()) != std::string::npos ? 1 : 0;
  EXPECT_EQ(mapped, 1);
}

using LargeFileStore = FileStore;

TEST_F(LargeFileStore, HoldsTenMillionNoncesInUnder64BytesEach) {
  constexpr std::uint64_t count = 10'000'000;
  const Store store = attach(count);
  RecordProperty("bytes", std::to_string(std::filesystem::file_size(path)));
  EXPECT_LE(std::filesystem::file_size(path), 64 * count);
  NonceUse use = use_once(*store);
  std::uint64_t accepted = 1;
  for (std::uint64_t i = 1; i < count; ++i)
    accepted += store->record(new_use(*store, i)) == Recorded::first_use ? 1U : 0U;
  std::uint64_t remembered = 0;
  for (std::uint64_t i = 0; i < count; ++i, ++use.ticket.serial)
    remembered += store->record(use) == Recorded::replay ? 1U : 0U;
  EXPECT_EQ(accepted, count);
  EXPECT_EQ(remembered, count);
}

}  // namespace
}  // namespace sipauth
