#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "sipauth/replay.hpp"
#include "sipauth/user_store.hpp"

// The two things that the verifier has to ask for. The ways to verify differ only in when the
// answers come: one that is not there yet ends the pass, and a later pass starts from the top.
namespace sipauth::detail {

class Sources {
 public:
  /// Null if the answer is not there yet. Asked at most once in a pass.
  virtual const UserRecord* find(const UserQuery& query) = 0;
  /// None if the answer is not there yet.
  virtual std::optional<Recorded> record(const NonceUse& use) = 0;

 protected:
  Sources() = default;
  Sources(const Sources&) = default;
  Sources& operator=(const Sources&) = default;
  ~Sources() = default;
};

/// Has no answers: the first half of verifying.
class NoSources final : public Sources {
 public:
  const UserRecord* find(const UserQuery& /*query*/) override { return nullptr; }
  std::optional<Recorded> record(const NonceUse& /*use*/) override { return std::nullopt; }
};

/// Asks both stores, and waits for them.
class Stores final : public Sources {
 public:
  Stores(const UserStore& users, ReplayStore& replay) : users_(users), replay_(replay) {}

  const UserRecord* find(const UserQuery& query) override {
    return &found_.emplace(users_, query).record;
  }
  std::optional<Recorded> record(const NonceUse& use) override { return replay_.record(use); }

 private:
  struct Found {
    Found(const UserStore& users, const UserQuery& query) : record(users.find(query)) {}
    UserRecord record;
  };

  const UserStore& users_;
  ReplayStore& replay_;
  std::optional<Found> found_;
};

/// Has the caller's answer to a query, and waits for the replay store: the second half.
class AnsweredQuery final : public Sources {
 public:
  AnsweredQuery(const UserQuery& asked, const UserRecord& user, ReplayStore& replay)
      : asked_(asked), user_(user), replay_(replay) {}

  const UserRecord* find(const UserQuery& query) override;
  std::optional<Recorded> record(const NonceUse& use) override { return replay_.record(use); }

 private:
  UserQuery asked_;
  const UserRecord& user_;
  ReplayStore& replay_;
};

/// Collects the caller's answers to both, and waits for nothing.
class Progress final : public Sources {
 public:
  const UserRecord* find(const UserQuery& query) override;
  std::optional<Recorded> record(const NonceUse& use) override;

  void take_user(const UserQuery& asked, const UserRecord& user);
  /// The uses that record() had no answer for.
  [[nodiscard]] std::span<const NonceUse> questions() const noexcept { return questions_; }
  /// With any other number of answers than of questions, all are unavailable.
  void take_answers(std::span<const Recorded> answers);

 private:
  struct User {
    std::string name;
    bool hashed;
    UserRecord record;
  };

  std::optional<User> user_;
  std::vector<std::pair<NonceUse, Recorded>> answered_;
  std::vector<NonceUse> questions_;
};

}  // namespace sipauth::detail
