#include "unicode.h"

#include <unicode/bytestream.h>
#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/unistr.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <cctype>

namespace rel {

Character first_character(std::string_view text) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  const auto available = static_cast<std::int32_t>(std::min<std::size_t>(text.size(), U8_MAX_LENGTH));
  std::int32_t length = 0;
  UChar32 code = 0;
  U8_NEXT_OR_FFFD(bytes, length, available, code);
  return {static_cast<char32_t>(code), static_cast<std::size_t>(length)};
}

std::u32string code_points(std::string_view text) {
  std::u32string codes;
  while (!text.empty()) {
    const Character next = first_character(text);
    codes += next.code;
    text.remove_prefix(next.bytes);
  }
  return codes;
}

bool is_blank(char32_t code) { return u_isUWhiteSpace(static_cast<UChar32>(code)) != 0; }

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const Character next = first_character(text.substr(length));
    const UProperty allowed = length == 0 ? UCHAR_XID_START : UCHAR_XID_CONTINUE;
    if (next.code != '_' && !u_hasBinaryProperty(static_cast<UChar32>(next.code), allowed)) break;
    length += next.bytes;
  }
  return length;
}

std::string normalised_name(std::string_view name) {
  if (std::all_of(name.begin(), name.end(), [](unsigned char byte) { return byte < 0x80; })) {
    return std::string(name);
  }
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* normaliser = icu::Normalizer2::getNFKCInstance(status);
  std::string result;
  icu::StringByteSink<std::string> sink(&result);
  if (U_SUCCESS(status)) {
    normaliser->normalizeUTF8(0, {name.data(), static_cast<std::int32_t>(name.size())}, sink, nullptr,
                              status);
  }
  return U_SUCCESS(status) ? result : std::string(name);
}

std::string case_folded(std::string_view text) {
  std::string lower = normalised_name(text);
  if (std::all_of(lower.begin(), lower.end(), [](unsigned char byte) { return byte < 0x80; })) {
    for (char& letter : lower)
      letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    return lower;
  }
  std::string result;
  icu::UnicodeString::fromUTF8(lower).foldCase().toUTF8String(result);
  return result;
}

bool may_be_decimal_comma(std::string_view text, std::size_t place) {
  const auto byte = [&](std::size_t at) {
    return at < text.size() ? static_cast<unsigned char>(text[at]) : ' ';
  };
  if (byte(place) != ',' || std::isdigit(byte(place - 1)) == 0 || std::isdigit(byte(place + 1)) == 0)
    return false;
  const int before = byte(text.find_last_not_of("0123456789", place - 1));
  return std::isalpha(before) == 0 && before != '_' && before != '.' && before < 0x80;
}

int display_width(std::string_view text) {
  int width = 0;
  while (!text.empty()) {
    // Tables are mostly digits, which need no look-up.
    if (static_cast<unsigned char>(text[0]) < 0x80) {
      ++width;
      text.remove_prefix(1);
      continue;
    }
    const Character character = first_character(text);
    const auto code = static_cast<UChar32>(character.code);
    text.remove_prefix(character.bytes);
    if (u_charType(code) == U_NON_SPACING_MARK || u_charType(code) == U_FORMAT_CHAR) continue;
    const auto east_asian = u_getIntPropertyValue(code, UCHAR_EAST_ASIAN_WIDTH);
    width += east_asian == U_EA_WIDE || east_asian == U_EA_FULLWIDTH ? 2 : 1;
  }
  return width;
}

}  // namespace rel
