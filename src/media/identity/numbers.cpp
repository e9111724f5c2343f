#include "media/identity/numbers.hpp"

#include <algorithm>
#include <charconv>

#include "media/openssl.hpp"
#include "media/x509/names.hpp"

namespace sipauth::detail {
namespace {

// Takes one DER element off `rest`, and gives its content if it has this class and tag.
std::optional<std::string_view> take_element(std::string_view& rest, int wanted_class,
                                             int wanted_tag) {
  const unsigned char* content = unsigned_bytes(rest);
  long size = 0;
  int tag = 0;
  int its_class = 0;
  constexpr int error_or_no_length = 0x81;
  if (rest.empty() || (ASN1_get_object(&content, &size, &tag, &its_class, std::ssize(rest)) &
                       error_or_no_length) != 0) {
    rest = {};
    return std::nullopt;
  }
  const auto start = static_cast<std::size_t>(content - unsigned_bytes(rest));
  const std::string_view bytes = rest.substr(start, static_cast<std::size_t>(size));
  rest.remove_prefix(start + bytes.size());
  return its_class == wanted_class && tag == wanted_tag ? std::optional(bytes) : std::nullopt;
}

std::optional<std::uint64_t> value_of_digits(std::string_view digits) {
  std::uint64_t value = 0;
  const auto parsed = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (parsed.ec != std::errc() || parsed.ptr != digits.data() + digits.size()) return std::nullopt;
  return value;
}

bool range_holds(std::string_view entry, std::string_view number) {
  std::string_view range = take_element(entry, V_ASN1_UNIVERSAL, V_ASN1_SEQUENCE).value_or("");
  const std::string_view start =
      take_element(range, V_ASN1_UNIVERSAL, V_ASN1_IA5STRING).value_or("");
  const std::string_view count_bytes =
      take_element(range, V_ASN1_UNIVERSAL, V_ASN1_INTEGER).value_or("");
  if (count_bytes.empty() || count_bytes.size() > 7 || (count_bytes.front() & 0x80) != 0)
    return false;
  std::uint64_t count = 0;
  for (const char byte : count_bytes) count = count << 8U | static_cast<unsigned char>(byte);
  const auto first = value_of_digits(start);
  const auto value = value_of_digits(number);
  return first && value && start.size() == number.size() && *value >= *first &&
         *value - *first < count;
}

}  // namespace

std::optional<bool> lists_number(const media::Certificate& certificate, std::string_view number) {
  const ErrorScope errors;
  auto extension = extension_of(certificate, "1.3.6.1.5.5.7.1.26");
  if (!extension) return std::nullopt;
  for (std::string_view list =
           take_element(*extension, V_ASN1_UNIVERSAL, V_ASN1_SEQUENCE).value_or("");
       !list.empty();) {
    std::string_view again = list;
    const auto range = take_element(list, V_ASN1_CONTEXT_SPECIFIC, 1);
    auto one = take_element(again, V_ASN1_CONTEXT_SPECIFIC, 2);
    if (range && range_holds(*range, number)) return true;
    if (one && take_element(*one, V_ASN1_UNIVERSAL, V_ASN1_IA5STRING) == number) return true;
  }
  return false;
}

}  // namespace sipauth::detail
