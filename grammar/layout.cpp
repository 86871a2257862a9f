#include "layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "plain_text.h"
#include "unicode.h"

namespace rel {
namespace {

using namespace std::string_view_literals;

constexpr std::array continuation_words = {"when"sv, "speed"sv, "keeps"sv, "priority"sv, "do"sv,
                                           "with"sv, "using"sv, "over"sv,  "subject"sv};
constexpr std::array declaration_words = {"param"sv,     "let"sv,    "fn"sv,     "state"sv,  "var"sv,
                                          "component"sv, "part"sv,   "regime"sv, "reward"sv, "query"sv,
                                          "require"sv,   "import"sv, "level"sv};

struct Opening {
  std::string_view word;
  std::string_view rest;
};

Opening opening_of(std::string_view text) {
  const std::string_view line = text.substr(std::min(text.find_first_not_of(" \n"), text.size()));
  const std::size_t length = name_length(line);
  return {line.substr(0, length), line.substr(std::min(line.find_first_not_of(' ', length), line.size()))};
}

class Splitter {
 public:
  Splitter(const Source& source, std::string_view text, Diagnostics& diagnostics)
      : source_(source), text_(text), diagnostics_(diagnostics) {}

  /// Reads statements up to the end of the text, or the brace that closes a body.
  std::vector<StatementText> statements(int depth) {
    std::vector<StatementText> found;
    while (true) {
      at_ = std::min(text_.find_first_not_of(" \n;", at_), text_.size());
      if (at_ == text_.size() || (depth > 0 && text_[at_] == '}')) return found;
      source_.limits().check_at(found.size());
      found.push_back(statement(depth));
    }
  }

 private:
  Span span(std::size_t begin, std::size_t end) const {
    return {&source_, static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end)};
  }

  bool next_line_continues() const { return continues_statement(text_.substr(at_)); }

  /// Whether the next line cannot lie inside brackets, which bounds the damage of an unclosed one.
  bool next_line_is_statement() const {
    const auto [word, rest] = opening_of(text_.substr(at_));
    const std::string_view line = rest.substr(0, rest.find('\n'));
    if (line.find("->") != std::string_view::npos) return true;
    const std::string_view second = rest.substr(0, name_length(rest));
    constexpr std::array operators = {"and"sv, "or"sv,    "mod"sv, "then"sv, "else"sv,
                                      "for"sv, "while"sv, "on"sv,  "if"sv,   "in"sv};
    return !second.empty() && std::find(operators.begin(), operators.end(), second) == operators.end() &&
           std::find(declaration_words.begin(), declaration_words.end(), word) != declaration_words.end();
  }

  StatementText statement(int depth) {
    const std::size_t begin = at_;
    const Opening opening = opening_of(text_.substr(begin));
    const bool is_component = opening.word == "component" && name_length(opening.rest) > 0;
    std::vector<std::size_t> open;
    StatementText result;
    for (; at_ < text_.size(); ++at_) {
      const char next = text_[at_];
      if (next == '"') {
        const std::size_t close = text_.find_first_of("\"\n", at_ + 1);
        if (close != std::string_view::npos && text_[close] == '"') at_ = close;
      } else if (next == '{' && is_component && open.empty()) {
        result.has_body = true;
        break;
      } else if (next == '(' || next == '[' || next == '{') {
        open.push_back(at_);
      } else if (next == ')' || next == ']' || next == '}') {
        if (!open.empty()) {
          open.pop_back();
        } else if (next == '}' && depth > 0) {
          break;
        }
      } else if (next == ';' && open.empty()) {
        break;
      } else if (next == '\n') {
        const std::size_t following = std::min(text_.find_first_not_of(" \n", at_), text_.size());
        const bool body_follows = is_component && text_.substr(following).starts_with('{');
        if (open.empty() ? !next_line_continues() && !body_follows : next_line_is_statement()) break;
        at_ = following - 1;
      }
    }
    result.span = span(begin, text_.find_last_not_of(" \n", at_ - 1) + 1);
    if (!open.empty()) report_unclosed(open.back(), result);
    if (result.has_body) read_body(result, depth);
    result.end = result.has_body ? static_cast<std::uint32_t>(at_) : result.span.end;
    return result;
  }

  void read_body(StatementText& component, int depth) {
    const std::size_t brace = at_++;
    if (depth > source_.limits().nesting / 2) {
      diagnostics_.error(span(brace, at_),
                         fmt::format("components are nested too deeply; {}", nesting_advice));
      component.broken = true;
      for (int open = 1; open > 0 && at_ < text_.size(); ++at_)
        open += (text_[at_] == '{' ? 1 : 0) - (text_[at_] == '}' ? 1 : 0);
      return;
    }
    component.body = statements(depth + 1);
    if (at_ == text_.size()) {
      report_unclosed(brace, component);
    } else {
      ++at_;
    }
  }

  void report_unclosed(std::size_t bracket, StatementText& statement) {
    diagnostics_.error(span(bracket, bracket + 1), fmt::format("this '{}' is never closed", text_[bracket]));
    statement.broken = true;
  }

  const Source& source_;
  std::string_view text_;
  Diagnostics& diagnostics_;
  std::size_t at_ = 0;
};

}  // namespace

bool continues_statement(std::string_view line) {
  const auto [word, rest] = opening_of(line);
  const bool is_name = rest.starts_with(':') || rest.starts_with("->") || rest.starts_with('|');
  return !is_name &&
         std::find(continuation_words.begin(), continuation_words.end(), word) != continuation_words.end();
}

Layout lay_out(const Source& source, Diagnostics& diagnostics) {
  Layout layout{plain_text(source), {}};
  layout.statements = Splitter(source, layout.text, diagnostics).statements(0);
  std::replace(layout.text.begin(), layout.text.end(), '\n', ' ');
  return layout;
}

}  // namespace rel
