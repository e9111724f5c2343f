#include "digest/users/file_reader.hpp"

#include "base/ascii.hpp"
#include "digest/users/line.hpp"

namespace sipauth::detail {
namespace {

// How many of the bytes are lines that end in LF. There is no LF in front of `from`.
std::size_t whole_lines_size(std::string_view bytes, std::size_t from, Encoding encoding) {
  std::string_view end = "\n";
  if (encoding == Encoding::utf16_little) end = {"\n\0", 2};
  if (encoding == Encoding::utf16_big) end = {"\0\n", 2};
  for (std::size_t size = bytes.size() - bytes.size() % end.size(); size > from;
       size -= end.size()) {
    if (bytes.substr(0, size).ends_with(end)) return size;
  }
  return 0;
}

}  // namespace

void UsersFileReader::take_mark() {
  std::string_view bytes = unread_.view();
  encoding_ = take_encoding(bytes);
  unread_ = WipedText(bytes);
}

Result<void> UsersFileReader::read(std::string_view piece) {
  const std::size_t searched = encoding_ ? unread_.view().size() : 0;
  unread_.append(piece);
  if (!encoding_ && unread_.view().size() >= 4) take_mark();
  const std::size_t size = encoding_ ? whole_lines_size(unread_.view(), searched, *encoding_) : 0;
  if (size == 0) return {};
  auto read = read_lines(unread_.view().substr(0, size));
  unread_ = WipedText(unread_.view().substr(size));
  return read;
}

Result<void> UsersFileReader::finish() {
  if (!encoding_) take_mark();
  if (auto read = read_lines(unread_.view()); !read) return read;
  end_comments();
  table_.finish_indexes();
  return {};
}

Result<void> UsersFileReader::read_lines(std::string_view bytes) {
  const auto text = decode_text(bytes, encoding_.value_or(Encoding::bytes));
  if (!text) return text.error();
  for (Lines lines(text->view(), lines_read_); lines.next(); ++lines_read_) {
    if (auto read = read_line(lines); !read) return read;
  }
  return {};
}

Result<void> UsersFileReader::read_line(const Lines& lines) {
  constexpr std::string_view format = "sipauth-users";
  const std::string_view line = lines.line();
  if (stated_version(line, format)) return check_version(lines, format, "1");
  if (line.empty() || line.starts_with('#')) {
    comments_.append(line);
    comments_.push_back('\n');
    return {};
  }
  end_comments();
  const auto user = parse_user_line(line);
  if (!user) return lines.error(user.error().code, user.error().message);
  if (const auto checked = check_user(user->realm, user->name, user->secrets); !checked)
    return lines.error(checked.error().code, checked.error().message);
  if (table_.find(user->realm, user->name) != nullptr)
    return lines.error(Errc::repeated_parameter, "this user and realm are on an earlier line too");
  table_.append(Record::of_user(user->realm, user->name, user->secrets));
  return {};
}

void UsersFileReader::end_comments() {
  if (comments_.view().empty()) return;
  table_.append(Record::of_comment(comments_.view()));
  comments_ = {};
}

}  // namespace sipauth::detail
