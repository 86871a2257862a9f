#include "data/scale.h"

#include <charconv>
#include <cmath>
#include <sstream>

#include "data/sheet.h"
#include "unicode.h"

namespace rel::data {
namespace {

/// In lower case, with `^` before a raised number, and with blanks around `/` and for signs of a product.
std::string as_words(std::string_view written) {
  std::string marked;
  bool is_raised = false;
  while (!written.empty()) {
    const Character next = first_character(written);
    const auto is_one_of = [&](std::u32string_view codes) {
      return codes.find(next.code) != std::u32string_view::npos;
    };
    const bool raises = is_one_of(U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻");
    if (raises && !is_raised) marked += '^';
    is_raised = raises;
    // The marks between groups of digits are dropped.
    const bool groups = is_one_of(U", ") && !marked.empty() && is_digit(marked.back()) &&
                        written.substr(1).starts_with("000");
    if (is_one_of(U"⁻−")) {
      marked += '-';
    } else if (next.code == '/') {
      marked += " / ";
    } else if (is_one_of(U"×·*") || (next.code == 'x' && written.substr(1).starts_with('1'))) {
      marked += ' ';
    } else if (!groups) {
      marked += written.substr(0, next.bytes);
    }
    written.remove_prefix(next.bytes);
  }
  return folded(marked);
}

/// Such as "1000", "1e-6" or "10^6", and what is left of the word after it. A raised exponent that is saved
/// as plain text runs into its 10, as in "10-6" and "106"; that gives NaN.
std::pair<double, std::string_view> split_factor(std::string_view word) {
  const auto take_number = [&](double number) {
    word.remove_prefix(std::from_chars(word.data(), word.data() + word.size(), number).ptr - word.data());
    return number;
  };
  if (!is_digit(word[0])) return {1, word};
  double factor = take_number(1);
  if (word.starts_with('^')) {
    word.remove_prefix(1);
    factor = std::pow(factor, take_number(std::nan("")));
  }
  const bool has_run_together = (factor > 102 && factor < 110) || word.find_first_of("-,.") == 0;
  return {has_run_together ? std::nan("") : factor, word};
}

}  // namespace

std::optional<Scale> scale_of(std::string_view written) {
  Scale scale;
  bool has_time = false;
  bool names_thing = false;
  int side = 1;
  const auto multiply = [&](double factor, int power) {
    (power > 0 ? scale.numerator : scale.denominator) *= factor;
  };
  std::istringstream words(as_words(written));
  for (std::string word; words >> word;) {
    auto [factor, rest] = split_factor(word);
    multiply(factor, side);
    const bool is_inverse = rest.ends_with("-1");
    if (is_inverse) rest.remove_suffix(rest.ends_with("^-1") ? 3 : 2);
    if (const double hours = hours_in(rest); hours > 0) {
      const int power = is_inverse ? -side : side;
      // Dividing by 60 is exact where multiplying by its inverse is not.
      multiply(hours < 1 ? std::round(1 / hours) : hours, hours < 1 ? -power : power);
      scale.power += power;
      has_time = true;
    } else if (is_among(rest, "|/|per|")) {
      side = -1;
    } else if (is_among(rest, "|%|percent|pct|")) {
      multiply(100, -side);
      scale.is_percentage = true;
    } else if (is_among(rest, "|fit|fits|fpmh|")) {
      multiply(rest == "fpmh" ? 1e6 : 1e9, -side);
      scale.power -= side;
      has_time = true;
    } else if (is_among(rest, "|thousand|million|")) {
      multiply(rest == "million" ? 1e6 : 1e3, side);
    } else if (!rest.empty() && rest != "in") {
      // Only a rate counts things, and only above the bar.
      if (side < 0) return std::nullopt;
      names_thing = true;
    }
  }
  if ((!has_time && !scale.is_percentage) || (names_thing && has_time && scale.power >= 0) ||
      std::abs(scale.power) > 1)
    return std::nullopt;
  scale.is_doubtful = !std::isnormal(scale.numerator / scale.denominator);
  return scale;
}

}  // namespace rel::data
