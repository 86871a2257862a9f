#include "syntax_errors.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <initializer_list>

#include "layout.h"
#include "unicode.h"
#include "units.h"

namespace rel {
namespace {

bool among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

std::string_view trimmed(std::string_view text) { return text.substr(0, text.find_last_not_of(' ') + 1); }

/// Advice for habits brought from other languages, or nothing.
std::string known_cause(std::string_view before, std::string_view found, std::string_view rest) {
  const bool after_number = !before.empty() && is_digit(before.back());
  if (rest.starts_with("//") || (rest.starts_with('/') && before.ends_with('/')))
    return "a comment starts with '#'";
  if (rest.starts_with('&')) return "write 'and' for '&&'";
  if (rest.starts_with("||")) return "write 'or' for '||'";
  if (rest.starts_with('!')) return "write 'not' for '!'";
  if (rest.starts_with('*') && before.ends_with('*')) return "write '^' for a power";
  if (after_number && rest.size() > 1 && rest[0] == ',' && is_digit(rest[1])) {
    return "write a decimal point, not a decimal comma, and nothing between thousands";
  }
  if (after_number && !rest.empty() && is_digit(rest[0])) return "write nothing between thousands";
  if (among(found, {"²", "³", "⁻"})) return "write '^' for a power";
  if (rest.starts_with('%') || before.ends_with('%')) return "write 'mod' for a remainder";
  if (found == "if") return "a transition's condition is written 'when'";
  if (rest.starts_with("=>")) return "an arrow is written '->'";
  if (found == "=" && !before.empty()) return "a comparison is written '=='";
  if (found == "<" || found == ">") return "join two comparisons with 'and'";
  if (find_unit(found) && !before.empty()) {
    return fmt::format("a unit follows a number; multiply by '1 {}' instead", found);
  }
  if (after_number && among(found, {"hour",    "hours",  "hr",      "hrs",   "H",     "day",    "days",
                                    "week",    "weeks",  "year",    "years", "y",     "sec",    "second",
                                    "seconds", "minute", "minutes", "ms",    "month", "months", "fit",
                                    "ч",       "час",    "часов",   "мин",   "сут",   "год",    "лет"})) {
    return "the units are s, min, h, d, wk, yr and FIT";
  }
  return "";
}

}  // namespace

std::string alternatives(const std::vector<std::string_view>& expected) {
  std::vector<std::string> items;
  for (const std::string_view item : expected) {
    std::string shown =
        item.find(' ') == std::string_view::npos ? fmt::format("'{}'", item) : std::string(item);
    if (std::find(items.begin(), items.end(), shown) == items.end()) items.push_back(std::move(shown));
  }
  if (items.size() < 2) return items.empty() ? "something else" : items.front();
  return fmt::format("{} or {}", fmt::join(items.begin(), items.end() - 1, ", "), items.back());
}

bool is_reserved(std::string_view word) {
  return among(word, {"if", "then", "else", "and", "or", "not", "mod", "true", "false"});
}

Diagnostic explain_failure(const SyntaxFailure& failure, std::string_view text, Span statement) {
  const auto offset = static_cast<std::size_t>(failure.at - text.data());
  const std::string_view before = trimmed(text.substr(0, offset));
  const std::string_view rest = text.substr(offset);
  const std::string_view found =
      rest.empty() ? rest : rest.substr(0, std::max(name_length(rest), first_character(rest).bytes));
  const auto part = [&](std::string_view piece) {
    const auto begin = static_cast<std::uint32_t>(statement.begin + (piece.data() - text.data()));
    return Span{statement.source, begin, static_cast<std::uint32_t>(begin + piece.size())};
  };
  const auto error = [&](std::string_view piece, std::string message) {
    return Diagnostic{Severity::Error, part(piece), std::move(message)};
  };

  if (failure.too_deep)
    return error(found, fmt::format("this expression is nested too deeply; name parts of it with 'let' ({})",
                                    nesting_advice));
  if (!found.empty() && first_character(found).code == invalid_character) {
    return error(found, "this is not UTF-8 text; save the file as UTF-8");
  }

  const std::string_view opening = text.substr(0, name_length(text));
  if (!opening.empty() && before == opening && !among(opening, {"rate", "after", "every", "on"})) {
    const std::string advice =
        suggestion(opening, {"param", "let", "fn", "state", "initial", "var", "component", "part", "regime",
                             "reward", "import", "query", "require", "rate", "after", "every"});
    if (!advice.empty() && failure.expected.size() <= 1) {
      return error(opening, fmt::format("no statement starts with '{}'{}", opening, advice));
    }
    if (found == "=" && !rest.starts_with("=>"))
      return error(opening, "a definition starts with 'param', 'let' or 'query'");
  }

  std::string message = fmt::format(
      "expected {}", offset == 0 ? "a declaration, a transition or a query" : alternatives(failure.expected));
  if (!found.empty()) message += fmt::format(", but found '{}'", found);
  const bool wants_name =
      std::find(failure.expected.begin(), failure.expected.end(), "a name") != failure.expected.end();
  if (const std::string cause = known_cause(before, found, rest); !cause.empty()) {
    message += "; " + cause;
  } else if (wants_name && is_reserved(found)) {
    message += ", which is a reserved word";
  } else if (name_length(found) > 0) {
    message += suggestion(found, {failure.expected.begin(), failure.expected.end()});
  }
  return error(found, message);
}

syntax::Broken salvage_names(std::string_view text, Span statement) {
  std::vector<syntax::Word> words;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t length = name_length(text.substr(at));
    if (length > 0) words.push_back({normalised_name(text.substr(at, length)), statement});
    at += std::max<std::size_t>(length, 1);
  }
  if (words.size() > 1 && !among(words.front().text, {"state", "states", "regime"})) words.resize(2);
  return {std::move(words)};
}

}  // namespace rel
