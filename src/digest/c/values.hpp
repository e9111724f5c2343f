#pragma once

#include <array>

#include "digest/c/bridge.hpp"
#include "sipauth/secret.hpp"

struct sipauth_headers {
  explicit sipauth_headers(sipauth::Headers headers) : owned(std::move(headers)) {
    for (const auto& [name, value] : owned)
      items.push_back({sipauth::bridge::str(name), sipauth::bridge::str(value)});
  }

  sipauth::Headers owned;
  std::vector<sipauth_header> items;
};

// Values that several parts of the C interface take.
namespace sipauth::bridge {

/// A comma-separated list of names, read without the heap.
template <typename Enum>
class List {
 public:
  List(sipauth_str list, std::optional<Enum> (*parse)(std::string_view) noexcept) {
    for (std::string_view rest = view(list); !rest.empty();) {
      const std::string_view item = detail::trim(detail::take_until(rest, ','));
      const auto value = parse(item);
      if (!value || std::ranges::count(values(), *value) != 0) {
        bad_argument(std::string("unknown, or listed twice: ").append(item));
      }
      values_.at(size_++) = *value;
    }
  }

  [[nodiscard]] std::span<const Enum> values() const { return std::span(values_).first(size_); }

  /// An empty list leaves the default.
  void replace(std::vector<Enum>& option) const {
    if (size_ != 0) option.assign(values().begin(), values().end());
  }

 private:
  std::array<Enum, 16> values_{};
  std::size_t size_ = 0;
};

inline std::vector<HeaderView> views_of(const sipauth_header* headers, std::size_t count) {
  std::vector<HeaderView> views;
  for (const sipauth_header& header : array_of(headers, count))
    views.push_back({view(header.name), view(header.value)});
  return views;
}

/// False for a NULL, also one that went through sipauth_text.
bool is_given(sipauth_str text) noexcept;

Ha1Set secrets_of(const sipauth_ha1s& ha1s);

/// A response whose header views are kept in `storage`.
Response response_of(const sipauth_response* given, std::vector<HeaderView>& storage);

}  // namespace sipauth::bridge
