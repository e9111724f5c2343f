#include "sims/sim_file.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <optional>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/name_field.hpp"
#include "base/text.hpp"
#include "os/file.hpp"
#include "sipauth/limits.hpp"

namespace sipauth::tool {
namespace {

using detail::take_until;
using detail::trim;
using detail::WipedText;

constexpr std::string_view sims_format = "sipauth-sims";
constexpr std::size_t max_sims_file = std::size_t{64} << 20U;

struct SimField {
  std::string_view name;
  std::size_t digits;
  std::optional<Password> bytes{};

  [[nodiscard]] std::uint64_t number_or(std::uint64_t absent) const {
    if (!bytes) return absent;
    std::uint64_t number = 0;
    for (const char byte : bytes->bytes()) number = number << 8U | static_cast<unsigned char>(byte);
    return number;
  }
};
using SimFields = std::array<SimField, 5>;

Error bad_line(std::string message) { return {Errc::malformed, std::move(message)}; }

// The three fields of a line, and the comment behind them with the blanks in front of it.
struct SimLine {
  explicit SimLine(std::string_view line) : values(line) {
    user = take_until(values, ':');
    has_fields = values.find(':') != detail::npos;
    realm = take_until(values, ':');
    const std::string_view rest = values;
    values = rest.substr(0, rest.find('#'));
    values = values.substr(0, values.find_last_not_of(" \t") + 1);
    comment = rest.substr(values.size());
  }

  std::string_view user;
  std::string_view realm;
  std::string_view values;
  std::string_view comment;
  bool has_fields = false;
};

std::string_view without_quotes(std::string_view text) {
  using Marks = std::pair<std::string_view, std::string_view>;
  for (const auto& [open, close] : {Marks{"\"", "\""}, Marks{"'", "'"}, Marks{"“", "”"}}) {
    if (text.size() >= open.size() + close.size() && text.starts_with(open) &&
        text.ends_with(close))
      return trim(text.substr(open.size(), text.size() - open.size() - close.size()));
  }
  return text;
}

// As the tools of cards and of an HSS show a key: perhaps in quotes, and in groups.
WipedText digits_of(std::string_view value) {
  value = without_quotes(trim(value));
  if (detail::equals_ignore_case(value.substr(0, 2), "0x")) value.remove_prefix(2);
  WipedText digits;
  for (const char c : value) {
    if (!detail::is_blank(c) && c != ':' && c != '-') digits.push_back(c);
  }
  return digits;
}

Result<void> read_field(std::string_view item, SimFields& fields) {
  const bool has_label = item.find('=') != detail::npos;
  std::string_view label = trim(take_until(item, '='));
  if (has_label && label.find(':') != detail::npos)
    return bad_line("too many colons; write one in a name as %3A");
  if (detail::equals_ignore_case(label, "ki")) label = "k";
  auto* field = std::ranges::find_if(
      fields, [&](const SimField& known) { return detail::equals_ignore_case(label, known.name); });
  if (field == fields.end()) return bad_line("a value must follow k=, opc=, op=, amf= or sqn=");
  const std::string called(field->name);
  if (field->bytes) return bad_line(called + " is given twice");
  if (item.find('=') != detail::npos) return bad_line("a comma must follow the value of " + called);

  const WipedText digits = digits_of(item);
  std::string_view hex = digits.view();
  if (hex.size() != field->digits || !detail::is_hex(hex))
    return bad_line(called + " must be " + std::to_string(field->digits) + " hex digits");
  WipedText bytes;
  for (; !hex.empty(); hex.remove_prefix(2))
    bytes.push_back(static_cast<char>(detail::hex_value(hex[0]) * 16 + detail::hex_value(hex[1])));
  field->bytes = Password(bytes.view());
  return {};
}

Result<SimRecord> parse_sim_line(const SimLine& line) {
  if (!line.has_fields) return bad_line("expected user:realm:k=hex,opc=hex");
  auto user = detail::parse_name_field(trim(line.user));
  if (!user) return user.error();
  auto realm = detail::parse_name_field(trim(line.realm));
  if (!realm) return realm.error();
  if (user->empty() || realm->empty()) return bad_line("the user name or the realm is empty");
  if (user->size() > limits::username) return bad_line("the user name is longer than 512 bytes");
  if (detail::is_unsafe(*user) || detail::is_unsafe(*realm))
    return bad_line("the user name or the realm holds CR, LF or NUL");

  SimFields fields = {{{"k", 32}, {"opc", 32}, {"op", 32}, {"amf", 4}, {"sqn", 12}}};
  for (std::string_view list = line.values; !list.empty();) {
    if (const auto read = read_field(take_until(list, ','), fields); !read) return read.error();
  }
  const std::optional<Password>& k = fields[0].bytes;
  const std::optional<Password>& opc = fields[1].bytes;
  const std::optional<Password>& op = fields[2].bytes;
  const std::optional<Password>& operator_key = opc ? opc : op;
  if (!k) return bad_line("k is missing");
  if (!operator_key || (op && opc)) return bad_line("give either opc or op");
  SimRecord sim{std::move(*user), std::move(*realm), *k, *operator_key,
                opc ? OperatorKey::opc : OperatorKey::op};
  sim.amf = static_cast<std::uint16_t>(fields[3].number_or(sim.amf));
  sim.sqn = fields[4].number_or(sim.sqn);
  return sim;
}

// Shows `visit` every line but the version's, with its SIM unless it is a comment or blank.
template <typename Visit>
Result<void> for_each_sim_line(std::string_view bytes, Visit visit) {
  const auto text = detail::decode_text(bytes);
  if (!text) return text.error();
  for (detail::Lines lines(text->view()); lines.next();) {
    const std::string_view line = lines.line();
    if (detail::stated_version(line, sims_format)) {
      if (auto checked = check_version(lines, sims_format, "1"); !checked) return checked;
      continue;
    }
    std::optional<SimRecord> sim;
    if (!line.empty() && !line.starts_with('#')) {
      auto parsed = parse_sim_line(SimLine(line));
      if (!parsed) return lines.error(parsed.error().code, parsed.error().message);
      sim = std::move(*parsed);
    }
    if (const Result<void> taken = visit(line, sim); !taken)
      return lines.error(taken.error().code, taken.error().message);
  }
  return {};
}

void append_with_sqn(WipedText& out, std::string_view line, Sqn sqn) {
  const SimLine parts(line);
  out.append(line.substr(0, line.size() - parts.values.size() - parts.comment.size()));
  for (std::string_view list = parts.values; !list.empty();) {
    const std::string_view item = take_until(list, ',');
    if (detail::equals_ignore_case(trim(item.substr(0, item.find('='))), "sqn")) continue;
    out.append(item);
    out.push_back(',');
  }
  out.append("sqn=");
  out.append(sqn_text(sqn));
  out.append(parts.comment);
}

// The file decides under its lock whether an SQN is new, since another process may have got
// further.
class SimInFile {
 public:
  SimInFile(std::string path, SimRecord sim) : path_(std::move(path)), sim_(std::move(sim)) {}

  Result<SimReply> answer(const AkaChallenge& challenge) {
    const std::lock_guard lock(mutex_);
    auto reply = sim_.keys().sim(sim_.sqn, [this](Sqn sqn) { return claim(sqn); })(challenge);
    if (reply || reply.error().code != Errc::already_exists) return reply;
    return sim_.keys().sim(sim_.sqn, {})(challenge);
  }

 private:
  // Fails with Errc::already_exists if the file is that far already.
  Result<void> claim(Sqn sqn) {
    std::optional<Sqn> in_file;
    auto saved = save_sqns(path_, [&](const SimRecord& stored) -> std::optional<Sqn> {
      if (stored.user != sim_.user || stored.realm != sim_.realm) return std::nullopt;
      in_file = stored.sqn;
      return std::max(stored.sqn, sqn);
    });
    if (!saved) return saved;
    if (!in_file)
      return Error{Errc::not_found, path_ + ": the SIM's line is gone, so its SQN cannot be saved"};
    sim_.sqn = std::max(*in_file, sqn);
    if (*in_file >= sqn) return Error{Errc::already_exists, "the SQN has been used"};
    return {};
  }

  std::string path_;
  std::mutex mutex_;
  SimRecord sim_;
};

}  // namespace

Milenage SimRecord::keys_as(OperatorKey taken_for) const {
  return *(taken_for == OperatorKey::op ? Milenage::from_op(k, operator_key)
                                        : Milenage::from_opc(k, operator_key));
}

Result<SimFile> SimFile::parse(std::string_view bytes) {
  SimFile file;
  const auto read = for_each_sim_line(
      bytes, [&](std::string_view, const std::optional<SimRecord>& sim) -> Result<void> {
        if (!sim || file.records_.emplace(std::pair(sim->user, sim->realm), *sim).second) return {};
        return Error{Errc::repeated_parameter, "this user and realm are on an earlier line too"};
      });
  if (!read) return read.error();
  return file;
}

Result<SimFile> SimFile::load(const std::string& path) {
  const auto bytes = detail::read_file(path, max_sims_file);
  if (!bytes) return bytes.error();
  return detail::naming_file(path, parse(bytes->view()));
}

const SimRecord* SimFile::find(std::string_view user, std::string_view realm) const {
  const auto found = records_.find({std::string(user), std::string(realm)});
  return found != records_.end() ? &found->second : nullptr;
}

std::vector<SimRecord> SimFile::of_user(std::string_view user) const {
  std::vector<SimRecord> sims;
  for (auto at = records_.lower_bound({std::string(user), ""});
       at != records_.end() && at->second.user == user; ++at)
    sims.push_back(at->second);
  return sims;
}

std::vector<SimRecord> SimFile::of_realm(std::string_view realm) const {
  std::vector<SimRecord> sims;
  for (const auto& [names, sim] : records_) {
    if (sim.realm == realm) sims.push_back(sim);
  }
  return sims;
}

Result<WipedText> with_sqns(std::string_view bytes, const SqnEdit& edit) {
  WipedText text("#sipauth-sims 1\n");
  const auto read =
      for_each_sim_line(bytes, [&](std::string_view line, const std::optional<SimRecord>& stored) {
        if (const auto sqn = stored ? edit(*stored) : std::nullopt) {
          append_with_sqn(text, line, *sqn);
        } else {
          text.append(line);
        }
        text.push_back('\n');
        return Result<void>();
      });
  if (!read) return read.error();
  return text;
}

Result<void> save_sqns(const std::string& path, const SqnEdit& edit) {
  return detail::update_file(
      path, max_sims_file, [&](std::optional<std::string_view> old) -> Result<WipedText> {
        if (!old) return Error{Errc::not_found, "the file is gone, so no SQN can be saved"};
        return with_sqns(*old, edit);
      });
}

Sim sim_in_file(const std::string& path, const SimRecord& sim) {
  return [card = std::make_shared<SimInFile>(path, sim)](const AkaChallenge& challenge) {
    return card->answer(challenge);
  };
}

std::string sqn_text(Sqn sqn) {
  std::string text(12, '0');
  for (auto digit = text.rbegin(); digit != text.rend(); ++digit, sqn >>= 4U)
    *digit = detail::hex_digit(static_cast<std::uint8_t>(sqn & 15U));
  return text;
}

}  // namespace sipauth::tool
