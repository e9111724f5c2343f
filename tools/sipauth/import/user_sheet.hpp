#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "import/csv.hpp"
#include "sipauth/secret.hpp"

namespace sipauth::tool {

/// The users in a CSV text, row by row. A copy reads on from the same place.
class UserSheet {
 public:
  struct Options {
    /// For rows that name none.
    std::optional<std::string> realm;
    /// The HA1s to keep.
    std::vector<Hash> hashes;
    /// Leaves names and passwords as they are, and does not put them into NFC.
    bool exact_bytes = false;
  };
  struct User {
    std::string name;
    std::string realm;
    Ha1Set secrets;
    /// NFC changed the name, the realm or the password.
    bool is_respelled = false;
  };

  /// Finds the header row, and from it the separator and the quote. `text` must outlive the sheet.
  static Result<UserSheet> open(std::string_view text, Options options);

  /// The user of the next row that is not empty, or what is wrong with it. None at the end.
  std::optional<Result<User>> next();
  /// Of the row last read, as a spreadsheet counts: from 1, with titles and empty rows.
  [[nodiscard]] std::size_t row_number() const { return row_number_; }

 private:
  enum class Column : std::uint8_t {
    username,
    realm,
    domain,
    password,
    ha1,
    ha1_sha256,
    ha1_sha512t256
  };
  static constexpr std::array<std::string_view, 7> column_names = {
      "username", "realm", "domain", "password", "ha1", "ha1_sha256", "ha1_sha512t256"};

  struct Layout {
    CsvDialect dialect{};
    std::array<std::optional<std::size_t>, column_names.size()> places{};
    std::size_t width = 0;
    /// The header has a blank after each separator, so such blanks are no part of a password.
    bool padded = false;
    std::optional<Column> repeated{};

    [[nodiscard]] bool has(Column column) const {
      return places[static_cast<std::size_t>(column)].has_value();
    }
  };

  UserSheet(std::string_view rest, std::size_t row_number, const Layout& layout, Options options)
      : rest_(rest), row_number_(row_number), layout_(layout), options_(std::move(options)) {}

  static std::optional<Layout> as_header(const CsvRow& row, CsvDialect dialect);

  [[nodiscard]] const CsvCell* cell(const CsvRow& row, Column column) const;
  [[nodiscard]] std::string_view value(const CsvRow& row, Column column) const;
  [[nodiscard]] Result<detail::WipedText> as_sent(std::string_view what,
                                                  std::string_view text) const;
  [[nodiscard]] Result<User> user_of(const CsvRow& row) const;
  [[nodiscard]] Result<Ha1Set> given_ha1s(const CsvRow& row) const;
  [[nodiscard]] Result<User> with_secrets(User user, const CsvRow& row) const;

  std::string_view rest_;
  std::size_t row_number_;
  Layout layout_;
  Options options_;
};

}  // namespace sipauth::tool
