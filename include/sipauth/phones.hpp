#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

#include "sipauth/export.h"
#include "sipauth/server.hpp"

namespace sipauth {

class AkaServer;

/// Wrong guesses that may be tested: so many at first, and then one in each interval.
struct GuessBudget {
  std::uint32_t at_first = 0;
  std::chrono::seconds interval{};
};

/// The defaults of the numbers may change in a later release.
struct PhonesOptions {
  /// Offer MD5 alone to a phone that does not answer a list with SHA-2.
  bool md5_fallback = false;
  /// Stop testing the passwords of a source that has guessed too often.
  bool limit_guesses = false;
  /// Keeps the memory over a restart, and shares it among one user's processes. Left empty, it is
  /// shared only with the processes that this one forks.
  std::filesystem::path file{};
  /// Phones to make room for, at 31 bytes each. A file keeps the capacity that it was made with.
  std::size_t capacity = 1'000'000;
  /// Given a line for the log when a phone falls back, and when a damaged file is replaced.
  std::function<void(std::string_view line)> log{};
  /// How long a phone has to answer a challenge before its next request gets another offer.
  std::chrono::milliseconds answer_time{2000};
  /// For one user name from one source.
  GuessBudget user_budget{20, std::chrono::seconds(30)};
  /// For one source over all names, but those that have logged in from it.
  GuessBudget source_budget{100, std::chrono::seconds(10)};
  /// The same as the servers'.
  Clock clock{};
  Random random{};
};

/// Who sent a request. None of it is trusted.
struct Phone {
  /// The user in To for a REGISTER, and otherwise the one in From.
  std::string_view user{};
  std::string_view user_agent{};
  /// The IP address that it came from. A port makes no difference.
  std::string_view source{};
  /// With `cseq` it tells a new request from a retransmission.
  std::string_view call_id{};
  std::uint32_t cseq = 0;
};

/// The phones that have logged in during the last seven days.
struct PhoneCounts {
  std::uint64_t sha2 = 0;
  /// They were offered SHA-2 too.
  std::uint64_t md5_by_choice = 0;
  /// They got in only when they were offered MD5 alone.
  std::uint64_t md5_alone = 0;
};

/// What a server remembers of each phone, in memory of a fixed size that holds no name and no
/// secret. One serves any number of realms. Threads may share it, and copies are the same memory.
class SIPAUTH_API Phones {
 public:
  /// A damaged file is replaced. One that is no such file at all is first moved to `file`.damaged.
  static Result<Phones> create(PhonesOptions options);

  [[nodiscard]] const PhonesOptions& options() const noexcept;

  /// The same server, which limits guesses if `limit_guesses` is set. Request::binding must then be
  /// the source's IP address, or the verdict on credentials is Reason::unavailable. Send
  /// challenges to that address alone, whatever the Via says.
  Result<Server> guard(const Server& server) const;
  Result<AkaServer> guard(const AkaServer& server) const;

  /// As Server::challenge, but with MD5 alone for a phone that needs it. Call it for every final
  /// verdict, also one that takes no challenge, since that shows whether the phone has answered.
  Result<Headers> challenge(const Server& server, const Request& request, const Verdict& verdict,
                            const Phone& phone) const;

  /// Remembers how the phone logged in. Call it once you have checked that verdict.username() may
  /// speak for `phone.user`. It ignores a verdict that is not authenticated.
  void logged_in(const Server& server, const Request& request, const Verdict& verdict,
                 const Phone& phone) const;

  /// Offers the whole list again to this user's phones that get MD5 alone, or to all that do, and
  /// tells how many they are.
  std::uint64_t try_again(std::string_view realm, std::string_view user) const noexcept;
  std::uint64_t try_all_again() const noexcept;

  /// Reads the whole memory, which takes milliseconds.
  [[nodiscard]] PhoneCounts counts() const;

 private:
  struct State;
  explicit Phones(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

}  // namespace sipauth
