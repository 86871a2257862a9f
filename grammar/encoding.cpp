#include "encoding.h"

#include <unicode/unistr.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "unicode.h"

namespace rel {
namespace {

using namespace std::string_view_literals;

std::string converted(std::string_view bytes, const char* encoding) {
  std::string text;
  return icu::UnicodeString(bytes.data(), static_cast<std::int32_t>(bytes.size()), encoding)
      .toUTF8String(text);
}

/// Without a mark, UTF-16 shows by the zero in every digit, space and line end.
const char* unmarked_utf16(std::string_view bytes) {
  std::array<std::size_t, 2> zeros{};
  const std::size_t looked_at = std::min<std::size_t>(bytes.size(), 4096);
  for (std::size_t i = 0; i < looked_at; ++i) zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
  const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
  if (bytes.size() % 2 != 0 || 16 * more <= looked_at || 16 * fewer > more) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

bool is_mostly_utf8(std::string_view bytes) {
  std::ptrdiff_t balance = 0;
  for (std::size_t at = 0; at < bytes.size();) {
    if (static_cast<unsigned char>(bytes[at]) < 0x80) {
      ++at;
      continue;
    }
    const Character next = first_character(bytes.substr(at));
    balance += next.code == invalid_character && next.bytes < 3 ? -1 : 1;
    at += next.bytes;
  }
  return balance >= 0;
}

/// A Cyrillic word has high bytes throughout, and a Western one has them among plain letters.
const char* code_page(std::string_view bytes) {
  const auto byte = [&](std::size_t at) {
    return at < bytes.size() ? static_cast<unsigned char>(bytes[at]) : 0;
  };
  const auto is_plain_letter = [&](std::size_t at) {
    return (byte(at) | 0x20) >= 'a' && (byte(at) | 0x20) <= 'z';
  };
  std::ptrdiff_t cyrillic = 0;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    if (byte(at) < 0xC0) continue;
    const bool is_times_sign = byte(at) == 0xD7;
    if (is_plain_letter(at - 1) || is_plain_letter(at + 1)) {
      cyrillic -= 2;
    } else if (byte(at - 1) >= 0xC0 || byte(at + 1) >= 0xC0) {
      cyrillic += 2;
    } else {
      cyrillic += is_times_sign ? -1 : 1;
    }
  }
  return cyrillic > 0 ? "windows-1251" : "windows-1252";
}

}  // namespace

std::string as_utf8(std::string bytes) {
  constexpr std::array<std::pair<std::string_view, const char*>, 4> marks{{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                                           {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                                           {"\xFF\xFE"sv, "UTF-16LE"},
                                                                           {"\xFE\xFF"sv, "UTF-16BE"}}};
  if (constexpr std::string_view mark = "\xEF\xBB\xBF"; bytes.starts_with(mark))
    return bytes.erase(0, mark.size());
  for (const auto& [mark, encoding] : marks) {
    if (bytes.starts_with(mark)) return converted(std::string_view(bytes).substr(mark.size()), encoding);
  }
  if (const char* encoding = unmarked_utf16(bytes)) return converted(bytes, encoding);
  return is_mostly_utf8(bytes) ? std::move(bytes) : converted(bytes, code_page(bytes));
}

}  // namespace rel
