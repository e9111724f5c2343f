#include "sipauth/milenage.hpp"

#include <memory>
#include <mutex>
#include <string>

#include "digest/aka/milenage_run.hpp"
#include "os/random.hpp"

namespace sipauth {
namespace {

using detail::MilenageRun;

Result<void> check_key(const Password& key, const char* which) {
  if (key.bytes().size() == 16) return {};
  return Error{Errc::invalid_argument, std::string(which) + " must be 16 raw bytes, and has " +
                                           std::to_string(key.bytes().size())};
}

Error sqn_too_large() { return {Errc::too_large, "an SQN has at most 48 bits"}; }

// TS 33.102 §6.3.3, with one counter for the sequence numbers.
class SoftwareSim {
 public:
  SoftwareSim(Milenage keys, Sqn highest, std::function<Result<void>(Sqn)> save)
      : keys_(std::move(keys)), highest_(highest), save_(std::move(save)) {}

  Result<SimReply> answer(const AkaChallenge& challenge) {
    const MilenageRun run(keys_, challenge.rand);
    const auto sqn = run.read_autn(challenge.autn);
    if (!sqn) return SimReply(WrongMac());

    const std::lock_guard lock(mutex_);
    if (highest_ > largest_sqn) return sqn_too_large();
    if (*sqn <= highest_) return SimReply(run.make_auts(highest_));
    if (save_) {
      if (const auto saved = save_(*sqn); !saved) return saved.error();
    }
    highest_ = *sqn;
    return SimReply(run.secrets());
  }

 private:
  Milenage keys_;
  std::mutex mutex_;
  Sqn highest_;
  std::function<Result<void>(Sqn)> save_;
};

}  // namespace

Result<Milenage> Milenage::from_opc(const Password& k, const Password& opc) {
  if (const auto checked = check_key(k, "K"); !checked) return checked.error();
  if (const auto checked = check_key(opc, "OPc"); !checked) return checked.error();
  return Milenage(k, opc);
}

Result<Milenage> Milenage::from_op(const Password& k, const Password& op) {
  if (const auto checked = check_key(k, "K"); !checked) return checked.error();
  if (const auto checked = check_key(op, "OP"); !checked) return checked.error();
  return Milenage(k, detail::derive_opc(k, op));
}

Result<AkaVector> Milenage::make_vector(Sqn sqn, std::uint16_t amf, const Random& random) const {
  if (sqn > largest_sqn) return sqn_too_large();
  AkaRand rand{};
  detail::fill_random(random, std::as_writable_bytes(std::span(rand)));
  const MilenageRun run(*this, rand);
  return AkaVector{{rand, run.make_autn(sqn, amf)}, run.secrets()};
}

std::optional<Sqn> Milenage::read_auts(const AkaRand& rand, const Auts& auts) const {
  return MilenageRun(*this, rand).read_auts(auts);
}

Sim Milenage::sim(Sqn highest, std::function<Result<void>(Sqn)> save) const {
  return [state = std::make_shared<SoftwareSim>(*this, highest, std::move(save))](
             const AkaChallenge& challenge) { return state->answer(challenge); };
}

}  // namespace sipauth
