#include <bit>
#include <cstring>

#include "base/bytes.hpp"
#include "digest/grammar/lexicon.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace sipauth::detail {
namespace {

// Takes a name in lower case, and its '='. There must be a byte at `at`.
template <std::size_t index = 0>
Param take_usual_name(const char*& at, const char* end) {
  if constexpr (index < param_names.size()) {
    constexpr std::string_view name = param_names[index];
    if (*at != name.front() || end - at < std::ssize(name) ||
        std::memcmp(at, name.data(), name.size()) != 0)
      return take_usual_name<index + 1>(at, end);
    at += name.size();
  }
  return static_cast<Param>(index);
}

// The place of the first byte that is set, or 16.
unsigned first_hit(Block hits) {
#ifdef __SSE2__
  const auto mask = static_cast<unsigned>(_mm_movemask_epi8(std::bit_cast<__m128i>(hits)));
  return mask == 0 ? 16 : static_cast<unsigned>(std::countr_zero(mask));
#else
  const auto [low, high] = std::bit_cast<std::array<std::uint64_t, 2> >(hits);
  const auto zeros = [](std::uint64_t word) {
    return static_cast<unsigned>(std::endian::native == std::endian::little
                                     ? std::countr_zero(word)
                                     : std::countl_zero(word));
  };
  return low != 0 ? zeros(low) / 8 : 8 + zeros(high) / 8;
#endif
}

// Null if something that needs care comes first. `last_block` is 16 bytes before the end.
const char* closing_quote(const char* at, const char* last_block) {
  for (; at <= last_block; at += 16) {
    const auto block = load<Block>(at);
    // One comparison finds the quote, the control characters, '!' and whatever is not ASCII.
    const auto hits = (0x23 > std::bit_cast<SignedBlock>((block + 1) ^ 2)) | (block == '\\');
    if (const unsigned place = first_hit(std::bit_cast<Block>(hits)); place != 16) {
      at += place;
      if (*at == '"') return at;
      break;
    }
  }
  for (; at != last_block + 16; ++at) {
    if (needs_care(*at)) return *at == '"' ? at : nullptr;
  }
  return nullptr;
}

}  // namespace

[[gnu::flatten, gnu::noinline]] bool Parameters::read_usual_form(std::string_view header,
                                                                 const Syntax& syntax) noexcept {
  constexpr std::string_view scheme = "Digest ";
  // Linphone puts a second blank in front.
  const std::string_view text = header.substr(header.starts_with(' ') ? 1 : 0);
  if (text.size() < 16 || !text.starts_with(scheme)) return false;

  const char* const end = header.data() + header.size();
  std::uint32_t awaited = syntax.known;
  for (const char* at = text.data() + scheme.size(); at != end;) {
    const Param param = take_usual_name(at, end);
    if ((awaited & bit(param)) == 0 || at == end) {
      if (param != Param::unknown || *at++ != ' ') return false;
      continue;
    }
    awaited ^= bit(param);
    Slot& slot = slots_[static_cast<std::size_t>(param)];
    slot.offset = static_cast<std::uint32_t>(at - header.data());
    if (*at == '"') {
      slot.data = ++at;
      at = closing_quote(at, end - 16);
      if (at == nullptr) return false;
      slot.size = static_cast<std::uint32_t>(at++ - slot.data);
    } else {
      if (param == Param::qop && syntax.qop_is_list) return false;
      slot.data = at;
      while (at != end && is_bare(*at)) ++at;
      slot.size = static_cast<std::uint32_t>(at - slot.data);
    }
    if (end - at > 2 && std::memcmp(at, ", ", 2) == 0) {
      at += 2;
    } else if (at != end && *at++ != ',') {
      return false;
    }
  }
  present_ = syntax.known ^ awaited;
  return true;
}

}  // namespace sipauth::detail
