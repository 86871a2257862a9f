#pragma once

#include <string>
#include <string_view>

namespace rel {

inline constexpr char32_t invalid_character = 0xFFFD;

struct Character {
  char32_t code;
  std::size_t bytes;
};

/// The first character of non-empty UTF-8 text; `invalid_character` for a malformed sequence.
Character first_character(std::string_view text);
std::u32string code_points(std::string_view text);

inline bool is_digit(char character) { return character >= '0' && character <= '9'; }
bool is_blank(char32_t code);
/// Bytes in the name that the text starts with, or 0.
std::size_t name_length(std::string_view text);
/// One spelling for names that look the same, such as the micro sign and Greek mu.
std::string normalised_name(std::string_view name);
/// That spelling in one letter case.
std::string case_folded(std::string_view text);
/// Whether a comma stands at this place, between a whole number and a digit.
bool may_be_decimal_comma(std::string_view text, std::size_t place);
/// Terminal columns that the text takes.
int display_width(std::string_view text);

}  // namespace rel
