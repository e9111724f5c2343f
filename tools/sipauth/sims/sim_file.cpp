#include "sims/sim_file.hpp"

#include <algorithm>
#include <array>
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
constexpr std::size_t max_sims_file = std::size_t{16} << 20U;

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

Result<void> read_field(std::string_view item, SimFields& fields) {
  const std::string_view label = trim(take_until(item, '='));
  auto* field = std::ranges::find_if(
      fields, [&](const SimField& known) { return detail::equals_ignore_case(label, known.name); });
  if (field == fields.end()) return bad_line("a value must follow k=, opc=, op=, amf= or sqn=");
  const std::string called(field->name);
  if (field->bytes) return bad_line(called + " is given twice");

  std::string_view hex = trim(item);
  if (detail::equals_ignore_case(hex.substr(0, 2), "0x")) hex.remove_prefix(2);
  if (hex.size() != field->digits || !detail::is_hex(hex))
    return bad_line(called + " must be " + std::to_string(field->digits) + " hex digits");
  WipedText bytes;
  for (; !hex.empty(); hex.remove_prefix(2))
    bytes.push_back(static_cast<char>(detail::hex_value(hex[0]) * 16 + detail::hex_value(hex[1])));
  field->bytes = Password(bytes.view());
  return {};
}

Result<SimRecord> parse_sim_line(std::string_view line) {
  const std::size_t first = line.find(':');
  const std::size_t last = line.rfind(':');
  if (first == last) return bad_line("expected user:realm:k=hex,opc=hex");
  auto user = detail::parse_name_field(trim(line.substr(0, first)));
  if (!user) return user.error();
  auto realm = detail::parse_name_field(trim(line.substr(first + 1, last - first - 1)));
  if (!realm) return realm.error();
  if (user->empty() || realm->empty()) return bad_line("the user name or the realm is empty");
  if (user->size() > limits::username) return bad_line("the user name is longer than 512 bytes");
  if (detail::is_unsafe(*user) || detail::is_unsafe(*realm))
    return bad_line("the user name or the realm holds CR, LF or NUL");

  SimFields fields = {{{"k", 32}, {"opc", 32}, {"op", 32}, {"amf", 4}, {"sqn", 12}}};
  for (std::string_view list = trim(line.substr(last + 1)); !list.empty();) {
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
      auto parsed = parse_sim_line(line);
      if (!parsed) return lines.error(parsed.error().code, parsed.error().message);
      sim = std::move(*parsed);
    }
    if (const Result<void> taken = visit(line, sim); !taken)
      return lines.error(taken.error().code, taken.error().message);
  }
  return {};
}

void append_with_sqn(WipedText& out, std::string_view line, Sqn sqn) {
  const std::size_t list_at = line.rfind(':') + 1;
  out.append(line.substr(0, list_at));
  for (std::string_view list = line.substr(list_at); !list.empty();) {
    const std::string_view item = take_until(list, ',');
    if (detail::equals_ignore_case(trim(item.substr(0, item.find('='))), "sqn")) continue;
    out.append(item);
    out.push_back(',');
  }
  out.append("sqn=");
  out.append(sqn_text(sqn));
}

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

Result<WipedText> with_sqn(std::string_view bytes, const SimRecord& sim, const SqnEdit& edit) {
  WipedText text("#sipauth-sims 1\n");
  bool found = false;
  const auto read =
      for_each_sim_line(bytes, [&](std::string_view line, const std::optional<SimRecord>& stored) {
        if (stored && stored->user == sim.user && stored->realm == sim.realm) {
          append_with_sqn(text, line, edit(stored->sqn));
          found = true;
        } else {
          text.append(line);
        }
        text.push_back('\n');
        return Result<void>();
      });
  if (!read) return read.error();
  if (!found) return Error{Errc::not_found, "the SIM's line is gone, so its SQN cannot be saved"};
  return text;
}

Result<void> save_sqn(const std::string& path, const SimRecord& sim, const SqnEdit& edit) {
  return detail::update_file(path, max_sims_file, [&](std::optional<std::string_view> old) {
    return with_sqn(old.value_or(""), sim, edit);
  });
}

Sim sim_in_file(const std::string& path, const SimRecord& sim) {
  return sim.keys().sim(sim.sqn, [path, sim](Sqn accepted) {
    // Another process may have got further meanwhile.
    return save_sqn(path, sim, [accepted](Sqn stored) { return std::max(stored, accepted); });
  });
}

std::string sqn_text(Sqn sqn) {
  std::string text(12, '0');
  for (auto digit = text.rbegin(); digit != text.rend(); ++digit, sqn >>= 4U)
    *digit = detail::hex_digit(static_cast<std::uint8_t>(sqn & 15U));
  return text;
}

}  // namespace sipauth::tool
