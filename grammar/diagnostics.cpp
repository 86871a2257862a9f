#include "diagnostics.h"

#include <fmt/core.h>
#include <unicode/uchar.h>

#include <algorithm>
#include <array>
#include <utility>

#include "unicode.h"

namespace rel {
namespace {

/// The line and its marks, cut to a window around the caret when the line is very long.
std::string excerpt(const Diagnostic& diagnostic) {
  constexpr std::size_t reach = 160;
  const Span& span = diagnostic.span;
  const std::string_view line = span.source->line_text(span.line());
  const std::size_t start = span.source->line_start(span.line());
  const auto covers = [&](const Span& other, std::size_t at) {
    return other.source == span.source && other.begin <= at && at < other.end;
  };
  std::string shown;
  std::string marks;
  for (std::size_t i = 0; i < line.size() && start + i < span.begin + reach;) {
    const Character next = first_character(line.substr(i));
    const std::size_t at = start + i;
    const std::string_view bytes = line.substr(i, next.bytes);
    i += next.bytes;
    if (at + reach < span.begin) continue;
    const bool printable = next.code != invalid_character && !u_iscntrl(static_cast<UChar32>(next.code));
    const std::string_view stand_in = next.code == '\t' ? " " : "?";
    const std::string_view glyph = printable ? bytes : stand_in;
    shown += glyph;
    const bool marked = covers(span, at) || std::any_of(diagnostic.related.begin(), diagnostic.related.end(),
                                                        [&](const Span& other) { return covers(other, at); });
    const int width = display_width(glyph);
    const bool has_caret = at <= span.begin && span.begin < start + i;
    const char underline = marked ? '~' : ' ';
    for (int column = 0; column < width; ++column) marks += has_caret && column == 0 ? '^' : underline;
  }
  if (marks.find('^') == std::string::npos) marks += '^';
  marks.erase(marks.find_last_not_of(' ') + 1);
  return fmt::format("  {}\n  {}\n", shown, marks);
}

std::u32string folded(std::string_view name) {
  std::u32string codes = code_points(name);
  for (char32_t& code : codes) code = u_foldCase(static_cast<UChar32>(code), U_FOLD_CASE_DEFAULT);
  return codes;
}

/// Insertions, deletions, replacements and swaps of neighbours: the restricted Damerau-Levenshtein distance.
std::size_t edit_distance(const std::u32string& a, const std::u32string& b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        row[j] = i + j;
        continue;
      }
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
    older.swap(old);
    old.swap(row);
  }
  return old.back();
}

/// Names the letters that make two names differ though they look the same, or gives nothing.
std::string look_alike_note(const std::u32string& written, const std::string& candidate) {
  constexpr std::u32string_view latin = U"aceijopsxyABCEHIJKMOPSTXY";
  constexpr std::u32string_view cyrillic = U"асеіјорѕхуАВСЕНІЈКМОРЅТХУ";
  const std::u32string known = code_points(candidate);
  std::string note;
  for (std::size_t i = 0; i < written.size() && written.size() == known.size(); ++i) {
    if (written[i] == known[i]) continue;
    const auto [plain, other] = std::minmax(written[i], known[i]);
    const std::size_t place = latin.find(plain);
    if (place == std::u32string_view::npos || cyrillic[place] != other) return "";
    const bool is_latin = written[i] == plain;
    if (note.empty())
      note = fmt::format("; its '{}' is a {} letter, where '{}' has a {} one", static_cast<char>(plain),
                         is_latin ? "Latin" : "Cyrillic", candidate, is_latin ? "Cyrillic" : "Latin");
  }
  return note;
}

bool touches_decimal_comma(const Span& span) {
  constexpr std::size_t longest_looked_at = 200;
  if (!span.source) return false;
  const std::string_view text = span.source->text();
  const std::size_t end = std::min<std::size_t>(span.end, span.begin + longest_looked_at);
  for (std::size_t at = std::max<std::size_t>(span.begin, 1) - 1; at <= end; ++at) {
    if (may_be_decimal_comma(text, at)) return true;
  }
  return false;
}

}  // namespace

std::string render(const Diagnostic& diagnostic) {
  constexpr std::array names{"error", "warning", "note"};
  const char* severity = names[static_cast<std::size_t>(diagnostic.severity)];
  const Span& span = diagnostic.span;
  if (!span.source) return fmt::format("rel: {}: {}\n", severity, diagnostic.message);
  const auto located = [](const Diagnostic& item, const char* kind) {
    return fmt::format("{}:{}:{}: {}: {}\n{}", item.span.source->name(), item.span.line(), item.span.column(),
                       kind, item.message, excerpt(item));
  };
  if (!diagnostic.origin.source) return located(diagnostic, severity);
  return located(diagnostic, severity) +
         located({{}, diagnostic.origin, "the value comes from here"}, "note");
}

void Diagnostics::add(Diagnostic diagnostic) {
  has_errors_ |= diagnostic.severity == Severity::Error;
  if (seen_.emplace(diagnostic.span, diagnostic.origin, diagnostic.message).second)
    pending_.push_back(std::move(diagnostic));
}

void Diagnostics::error(Span span, std::string message, std::vector<Span> related) {
  add({Severity::Error, span, std::move(message), std::move(related)});
}

void Diagnostics::warning(Span span, std::string message) {
  add({Severity::Warning, span, std::move(message)});
}

void Diagnostics::note(Span span, std::string message) { add({Severity::Note, span, std::move(message)}); }

std::vector<Diagnostic> Diagnostics::take() {
  const auto place = [](const Diagnostic& item) {
    return std::pair(item.span.source ? std::string_view(item.span.source->name()) : "", item.span.begin);
  };
  std::stable_sort(pending_.begin(), pending_.end(),
                   [&](const Diagnostic& a, const Diagnostic& b) { return place(a) < place(b); });
  for (const Diagnostic& taken : pending_) {
    if (taken.severity == Severity::Error) seen_.erase({taken.span, taken.origin, taken.message});
  }
  return std::exchange(pending_, {});
}

Diagnostic with_comma_advice(Diagnostic error) {
  if (error.message.find("decimal") == std::string::npos && touches_decimal_comma(error.span))
    error.message += "; if a decimal comma was meant, write a decimal point";
  return error;
}

bool look_alike(std::string_view a, const std::string& b) {
  // A Cyrillic letter takes more bytes than its Latin twin.
  return a.size() != b.size() && !look_alike_note(code_points(a), b).empty();
}

std::string suggestion(std::string_view name, const std::vector<std::string>& candidates) {
  constexpr std::size_t longest_compared = 100;
  const std::u32string wanted = folded(name);
  if (wanted.size() > longest_compared) return "";
  std::size_t nearest = (wanted.size() + 1) / 3 + 1;
  std::string best;
  const std::u32string written = code_points(name);
  for (const std::string& candidate : candidates) {
    if (candidate == name) continue;
    if (std::string note = look_alike_note(written, candidate); !note.empty()) return note;
    const std::size_t distance = edit_distance(wanted, folded(candidate));
    if (distance < nearest) {
      nearest = distance;
      best = candidate;
    }
  }
  return best.empty() ? "" : fmt::format("; did you mean '{}'?", best);
}

}  // namespace rel
