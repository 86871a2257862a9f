#include "report/escape.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "unicode.h"

namespace rel::report {
namespace {

/// Control characters and malformed bytes, which no format takes, become U+FFFD.
std::string replaced(std::string_view text, const std::map<char32_t, std::string_view>& replacements) {
  std::string result;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    const auto found = replacements.find(code);
    const bool is_unfit =
        code == invalid_character || (code < ' ' && code != '\n' && code != '\t' && code != '\r');
    if (found != replacements.end()) {
      result += found->second;
    } else {
      result += is_unfit ? "\uFFFD" : text.substr(0, bytes);
    }
    text.remove_prefix(bytes);
  }
  return result;
}

}  // namespace

std::string html_text(std::string_view text) {
  return replaced(text, {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&#39;"}});
}

std::string latex_text(std::string_view text) {
  return replaced(text, {{'\\', "\\textbackslash{}"},
                         {'{', "\\{"},
                         {'}', "\\}"},
                         {'$', "\\$"},
                         {'&', "\\&"},
                         {'#', "\\#"},
                         {'%', "\\%"},
                         {'_', "\\_"},
                         {'^', "\\textasciicircum{}"},
                         {'~', "\\textasciitilde{}"},
                         {'<', "\\textless{}"},
                         {'>', "\\textgreater{}"},
                         {'|', "\\textbar{}"},
                         {'[', "{[}"},
                         {']', "{]}"},
                         {'\n', " "}});
}

std::string dot_string(std::string_view text) {
  return '"' + replaced(text, {{'\\', "\\\\"}, {'"', "\\\""}, {'&', "&amp;"}, {'\n', "\\n"}, {'\r', ""}}) +
         '"';
}

std::string gnuplot_string(std::string_view text) {
  std::string opened(text);
  for (std::size_t at = 0; (at = opened.find("[\"", at)) != std::string::npos;) opened.replace(at, 2, "[“");
  // Gnuplot runs what stands between backquotes, so nothing that could end the string is let in.
  return '\'' +
         replaced(opened, {{'\'', "’"}, {'`', "‘"}, {'"', "”"}, {'\\', "∖"}, {'\n', " "}, {'\r', ""}}) + '\'';
}

std::string csv_field(std::string_view text) {
  // A spreadsheet takes a field that starts like this for a formula, quoted or not.
  const bool looks_like_formula =
      !text.empty() && std::string_view("=+-@\t\r").find(text[0]) != std::string_view::npos;
  const std::string field = (looks_like_formula ? "'" : "") + replaced(text, {{'"', "\"\""}});
  return field.find_first_of(",;\"\r\n") == std::string::npos ? field : '"' + field + '"';
}

std::string svg_address(std::string_view svg) {
  std::string address = "data:image/svg+xml,";
  for (const char byte : svg) {
    const bool is_plain =
        byte >= ' ' && byte < '\x7f' && std::string_view("%#\"&<>").find(byte) == std::string_view::npos;
    address += is_plain ? std::string(1, byte) : fmt::format("%{:02X}", static_cast<unsigned char>(byte));
  }
  return address;
}

}  // namespace rel::report
