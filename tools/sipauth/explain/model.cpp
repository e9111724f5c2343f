#include "explain/model.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/hex.hpp"

namespace sipauth::explain {
namespace {

std::string_view word_at(std::string_view text) {
  return {text.begin(), std::ranges::find_if_not(text, detail::is_alphanumeric)};
}

// The length of the MAC address or UUID that starts the text, or 0.
std::size_t length_of_address(std::string_view text) {
  if (!detail::is_hex(word_at(text))) return 0;
  for (const std::string_view shape : {"hhhhhhhh-hhhh-hhhh-hhhh-hhhhhhhhhhhh", "hh:hh:hh:hh:hh:hh",
                                       "hh-hh-hh-hh-hh-hh", "hhhh.hhhh.hhhh", "hhhhhhhhhhhh"}) {
    const auto fits = [](char c, char wanted) {
      return wanted == 'h' ? detail::is_hex({&c, 1}) : c == wanted;
    };
    if (std::ranges::equal(text.substr(0, shape.size()), shape, fits) &&
        word_at(text.substr(shape.size())).empty())
      return shape.size();
  }
  return 0;
}

// A model's name has fewer digits, and a version has dots between them.
bool is_serial_number(std::string_view word) {
  const auto digits = std::ranges::count_if(word, detail::is_digit);
  const bool has_small_letters = std::ranges::any_of(word, [](char c) { return c >= 'a'; });
  return digits >= 6 || (word.size() >= 8 && detail::is_hex(word)) ||
         (word.size() >= 11 && digits >= 3 && !has_small_letters);
}

// The length of a label such as "SN:" and of what it names, or 0.
std::size_t length_of_labelled(std::string_view text) {
  for (const std::string_view label : {"serial", "s/n", "sn", "mac", "imei", "uuid"}) {
    if (!std::ranges::equal(text.substr(0, label.size()), label, {}, detail::to_lower)) continue;
    const std::size_t start = text.find_first_not_of(" :=/#-_", label.size());
    if (start == detail::npos) continue;
    const std::string_view value = text.substr(start);
    if (const std::size_t address = length_of_address(value)) return start + address;
    // "Mac 14.1" is an operating system.
    const std::string_view word = word_at(value);
    if (label != "mac" && word.size() >= 4 && std::ranges::any_of(word, detail::is_digit))
      return start + word.size();
  }
  return 0;
}

std::size_t length_of_serial(std::string_view text) {
  if (const std::size_t length = std::max(length_of_labelled(text), length_of_address(text)))
    return length;
  return is_serial_number(word_at(text)) ? word_at(text).size() : 0;
}

}  // namespace

std::string model_of(std::string_view user_agent) {
  constexpr std::string_view separators = " _-/:;,=#";
  std::string model;
  for (std::string_view rest = user_agent; !rest.empty();) {
    const std::size_t word = word_at(rest).size();
    // The first word is the maker's or the model's.
    const std::size_t serial = word != 0 && !model.empty() ? length_of_serial(rest) : 0;
    if (serial == 0) model.append(rest.substr(0, std::max<std::size_t>(word, 1)));
    rest.remove_prefix(serial != 0 ? serial : std::max<std::size_t>(word, 1));
    if (serial == 0) continue;
    for (const std::string_view pair : {"()", "[]", "<>"}) {
      if (!model.ends_with(pair.front()) || !rest.starts_with(pair.back())) continue;
      model.pop_back();
      rest.remove_prefix(1);
    }
    model.erase(model.find_last_not_of(separators) + 1);
  }
  return model;
}

}  // namespace sipauth::explain
