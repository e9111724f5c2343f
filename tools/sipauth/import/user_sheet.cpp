#include "import/user_sheet.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/password.hpp"
#include "import/encoding.hpp"

namespace sipauth::tool {
namespace {

Error bad_sheet(std::string message) { return {Errc::malformed, std::move(message)}; }

// Also without the no-break spaces that come with text pasted into a spreadsheet.
std::string_view trim_cell(std::string_view text) {
  constexpr std::string_view no_break_space = "\xc2\xa0";
  for (text = detail::trim(text);; text = detail::trim(text)) {
    if (text.starts_with(no_break_space)) {
      text.remove_prefix(no_break_space.size());
    } else if (text.ends_with(no_break_space)) {
      text.remove_suffix(no_break_space.size());
    } else {
      return text;
    }
  }
}

// "User Name" is "username", and "HA1 SHA-256" is "ha1_sha256".
std::string heading_key(std::string_view heading) {
  std::string key = detail::lower_case(trim_cell(heading));
  std::erase_if(key, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  return key;
}

// How databases export a missing value.
bool is_sql_null(const CsvCell& cell) {
  const std::string_view text = trim_cell(cell.text.view());
  return !cell.quoted && (text == "\\N" || text == "NULL");
}

bool is_empty_cell(const CsvCell& cell) { return trim_cell(cell.text.view()).empty(); }

}  // namespace

std::optional<UserSheet::Layout> UserSheet::as_header(const CsvRow& row, CsvDialect dialect) {
  Layout layout{.dialect = dialect, .width = row.size()};
  layout.padded = row.size() > 1 && row[1].text.view().starts_with(' ');
  for (std::size_t place = 0; place < row.size(); ++place) {
    const std::string key = heading_key(row[place].text.view());
    for (std::size_t column = 0; column < column_names.size(); ++column) {
      if (key != heading_key(column_names[column])) continue;
      if (std::exchange(layout.places[column], place))
        layout.repeated = static_cast<Column>(column);
    }
  }
  const bool has_secret = layout.has(Column::password) || layout.has(Column::ha1) ||
                          layout.has(Column::ha1_sha256) || layout.has(Column::ha1_sha512t256);
  return layout.has(Column::username) && has_secret ? std::optional(layout) : std::nullopt;
}

Result<UserSheet> UserSheet::open(std::string_view text, Options options) {
  constexpr std::size_t most_rows_above = 100;
  constexpr std::size_t longest_header = 65536;
  for (std::size_t number = 1; number <= most_rows_above && !text.empty(); ++number) {
    for (const char separator : {',', ';', '\t', '|'}) {
      for (const char quote : {'"', '\''}) {
        const std::string_view start = text.substr(0, longest_header);
        std::string_view rest = start;
        const auto row = take_csv_row(rest, {separator, quote});
        const auto layout = row ? as_header(*row, {separator, quote}) : std::nullopt;
        if (!layout) continue;
        if (const auto column = layout->repeated) {
          return bad_sheet("row " + std::to_string(number) + ": two columns are named " +
                           std::string(column_names[static_cast<std::size_t>(*column)]));
        }
        if (!layout->has(Column::realm) && !layout->has(Column::domain) && !options.realm)
          return bad_sheet("there is no column named realm or domain, so give --realm");
        return UserSheet(text.substr(start.size() - rest.size()), number, *layout,
                         std::move(options));
      }
    }
    take_csv_line(text);
  }
  return bad_sheet(
      "none of the first 100 rows is a header: it must name the columns username, and password, "
      "ha1, ha1_sha256 or ha1_sha512t256");
}

std::optional<Result<UserSheet::User>> UserSheet::next() {
  while (!rest_.empty()) {
    ++row_number_;
    const auto row = take_csv_row(rest_, layout_.dialect);
    if (!row) return Result<User>(row.error());
    // Exports that were joined repeat the header, which must not become a user.
    const bool is_header = heading_key(value(*row, Column::username)) == "username" &&
                           as_header(*row, layout_.dialect);
    if (!is_header && !std::ranges::all_of(*row, is_empty_cell)) return user_of(*row);
  }
  return std::nullopt;
}

const CsvCell* UserSheet::cell(const CsvRow& row, Column column) const {
  const auto place = layout_.places[static_cast<std::size_t>(column)];
  return place && *place < row.size() ? &row[*place] : nullptr;
}

std::string_view UserSheet::value(const CsvRow& row, Column column) const {
  const CsvCell* found = cell(row, column);
  return found == nullptr || is_sql_null(*found) ? "" : trim_cell(found->text.view());
}

// Text is hashed byte for byte, so it must be spelled as a phone sends it (RFC 7616 §4).
Result<detail::WipedText> UserSheet::as_sent(std::string_view what, std::string_view text) const {
  if (!detail::is_utf8(text))
    return bad_sheet(std::string(what) +
                     " is not UTF-8; name the file's encoding, as in --encoding windows-1252");
  if (detail::is_unsafe(text)) return bad_sheet(std::string(what) + " holds a line break or NUL");
  if (options_.exact_bytes) return detail::WipedText(text);
  auto composed = to_nfc(text);
  if (!composed) return bad_sheet(std::string(what) + ' ' + composed.error().message);
  return composed;
}

Result<UserSheet::User> UserSheet::user_of(const CsvRow& row) const {
  for (std::size_t place = layout_.width; place < row.size(); ++place) {
    if (!is_empty_cell(row[place]))
      return bad_sheet(
          "there are more cells than the header has; a cell that holds the separator needs quotes");
  }
  User user{std::string(value(row, Column::username)), std::string(value(row, Column::realm)), {}};
  if (user.realm.empty()) user.realm = value(row, Column::domain);
  if (user.realm.empty()) user.realm = options_.realm.value_or("");
  if (user.name.empty()) return bad_sheet("the user name is empty");
  if (user.realm.empty()) return bad_sheet("the realm is empty, and there is no --realm");
  for (const auto& [what, text] :
       {std::pair<std::string_view, std::string*>{"the user name", &user.name},
        {"the realm", &user.realm}}) {
    const auto sent = as_sent(what, *text);
    if (!sent) return sent.error();
    if (std::ranges::any_of(*text, detail::is_control))
      return bad_sheet(std::string(what) + " holds a control character");
    if (std::exchange(*text, sent->view()) != sent->view()) user.is_respelled = true;
  }
  return with_secrets(std::move(user), row);
}

Result<Ha1Set> UserSheet::given_ha1s(const CsvRow& row) const {
  Ha1Set given;
  for (const auto& [column, hash] : {std::pair{Column::ha1, Hash::md5},
                                     {Column::ha1_sha256, Hash::sha256},
                                     {Column::ha1_sha512t256, Hash::sha512_256}}) {
    const std::string_view hex = value(row, column);
    if (hex.empty()) continue;
    const auto ha1 = Ha1::from_hex(hash, hex);
    if (!ha1) return ha1.error();
    given.add(*ha1);
  }
  return given;
}

Result<UserSheet::User> UserSheet::with_secrets(User user, const CsvRow& row) const {
  constexpr const char* unknown_spelling =
      "an HA1 may have been made from text that is not in NFC; give the password without an HA1, "
      "or --exact-bytes";
  const auto given = given_ha1s(row);
  if (!given) return given.error();
  const CsvCell* written = cell(row, Column::password);
  if (written == nullptr || value(row, Column::password).empty()) {
    if (given->empty()) return bad_sheet("there is neither a password nor an HA1");
    if (user.is_respelled) return bad_sheet(unknown_spelling);
    for (const Hash hash : options_.hashes) {
      if (const Ha1* ha1 = given->find(hash)) user.secrets.add(*ha1);
    }
    if (user.secrets.empty()) return bad_sheet("there is no HA1 for any of --algorithms");
    return user;
  }

  std::string_view text = written->text.view();
  if (!written->quoted && layout_.padded) text = detail::trim(text);
  const auto sent = as_sent("the password", text);
  if (!sent) return sent.error();
  if (!are_equal(sent->view(), text)) user.is_respelled = true;
  const Password password(sent->view());
  for (const Hash hash : all_hashes()) {
    const Ha1* ha1 = given->find(hash);
    if (ha1 != nullptr &&
        !are_equal(ha1->hex(), Ha1(hash, user.name, user.realm, password).hex())) {
      if (user.is_respelled) return bad_sheet(unknown_spelling);
      return bad_sheet(
          "the HA1 for " + std::string(name(hash)) +
          " does not follow from the user name, realm and password; empty the one that is wrong");
    }
  }
  user.secrets = Ha1Set(user.name, user.realm, password, options_.hashes);
  return user;
}

}  // namespace sipauth::tool
